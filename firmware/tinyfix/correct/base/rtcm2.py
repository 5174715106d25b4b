"""Puts RTCM 2 corrections in force, each once the rover uses the ephemeris that it names."""

from ...common.compat import TYPE_CHECKING
from ...common.gnss import key_of
from ...common.gpstime import elapsed_ms
from ...sky.fields import ISSUE
from ..correction import FOUND_BAD, Correction

if TYPE_CHECKING:
    from ...track.receiver import Receiver
    from .station import Corrections


def adopt_ready_made(corrections: "Corrections", rover: "Receiver") -> None:
    for satellite, sent in list(corrections.ready_made.items()):
        key = key_of(satellite, 0)
        track = rover.tracks.get(key)
        if sent.issue == FOUND_BAD or abs(elapsed_ms(rover.time_ms, sent.epoch_ms)) > corrections.longest_age_ms:
            del corrections.ready_made[satellite]
            corrections.by_key.pop(key, None)
        elif track and track.fit and track.fit.ephemeris.fields[ISSUE] == sent.issue:
            # These hold the base's troposphere. With no base position, it is taken to be the rover's.
            fit = track.fit.from_base() or track.fit
            delay_m, delay_rate = fit.troposphere(fit.since_node_s(sent.epoch_ms, fit.whole_ms, 0))
            prc_m, rrc_m_s = sent.prc_m + delay_m, (sent.rrc_m_s or 0.0) + delay_rate
            corrections.put(key, Correction(sent.issue, sent.epoch_ms, prc_m, rrc_m_s, sent.variance_m2, 0))
