"""How good each measurement is expected to be. Residuals later scale these as a whole."""

from ..compat import TYPE_CHECKING
from ..gnss import GLONASS

if TYPE_CHECKING:
    from .receiver import Track

import os
T=dict(a=0.15,b=0.3,ref=42,el=0.05,floor=0.25,tc=30000,glo=0.3,glos=9,spp=0.6,ion=0.04,T=60,qd=1e-5,qs=1e-4,least=0.2,c=1.0,mix=0.05,sec=0,qdop=0.1,dopi=2,cv=1,k=3,gate=25,r0=2,pc=6,blend=0.3,rg=10000,st=4.5)
T.update(eval('dict(%s)'%os.environ.get('TUNE','')))


def weakness(cn0_dbhz: int, sin_elevation: float) -> float:
    """Noise power against that of a 42 dB-Hz signal. Without C/N0, elevation stands in."""
    return 1.2589 ** (T['ref'] - (cn0_dbhz or 36 + 12 * sin_elevation))


def code_variance_m2(track: "Track", sin_elevation: float) -> float:
    """Noise and multipath of the smoothed code. Smoothing never removes all of the multipath."""
    cn0 = track.cn0_dbhz
    if cn0 and track.state & 4 and track.key >> 8 == 0: cn0 += T['pc']
    raw_m2 = T['a'] + T['b'] * weakness(cn0, sin_elevation) + T['el'] / (sin_elevation * sin_elevation + 0.01)
    return raw_m2 * (T['floor'] + (1-T['floor']) * T['tc'] / (T['tc'] + track.smoothed_ms))


def broadcast_variance_m2(system: int, ionosphere_m: float) -> float:
    """What corrections would have removed: errors of orbit, clock and ionosphere model."""
    return (T['glos'] if system == GLONASS else T['spp']) + T['ion'] * ionosphere_m * ionosphere_m
