from itertools import islice

from support import shared
from tinyfix.harness.replay import Replay
from tinyfix.settings import Settings
from tinyfix_host.inputs.feed import Feed


def test_the_bases_clock_stays_out_of_the_corrections_for_hours():
    rover, base = (str(shared(f"beidou/{end}.rtcm3.gz")) for end in ("rover", "base"))
    changes = {"date": "2026-06-26"}
    replay = Replay(changes)
    epochs = (1 for channel, data, _ in Feed(rover, [base], [], Settings(**changes)) if replay.take(channel, data))
    assert sum(islice(epochs, 1500)) == 1500
    corrections = sorted(replay.engine.sources.station.by_key.values(), key=lambda correction: correction.prc_m)
    assert abs(corrections[len(corrections) // 2].prc_m) < 15
