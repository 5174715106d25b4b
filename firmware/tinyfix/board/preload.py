# ruff: noqa: F401
"""Loads the code that a flight may call for at any moment, while the heap is still in one piece.

After some seconds of navigating, even a heap that is a quarter free may have no room for a kilobyte.
"""

from ..common.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from ..settings import Settings


def preload(settings: "Settings") -> None:
    from ..monitor.spoofing import SpoofingWatch
    from ..pace.shedding import Shedding
    from ..solve.group_fault import CulpritSearch
    from ..track.doppler_strays import restart_strays
    from ..wire.nmea_extras import extra_bodies

    if settings.second_band:
        from ..track.leads import choose_leads
    if "E" in settings.systems:
        from ..sky.ntcm import l1_delay_m
    if settings.moving_base or settings.second_antenna or settings.imu != "none":
        from ..wire.nmea_attitude import attitude_bodies
    if settings.corrections != "none" or settings.mode == "base":
        from ..correct.base.handover import Handover
        from ..correct.base.movement import movement_m
    if settings.corrections != "none" and settings.mode == "rover":
        from ..wire.rtcm3.reader import Rtcm3Reader


def preload_decoders() -> None:
    """For whoever cannot wait while the first frame loads its own."""
    from ..track.two_bands import pair_bands
    from ..wire.rtcm3.reader import Rtcm3Reader
    from ..wire.ubx.reader import UbxReader
