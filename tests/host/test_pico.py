"""Stock firmware on the emulated Pico."""

import json

import pytest

from support import apart_m, simulated, tinyfix
from tinyfix_host.runtimes import emulator

pytestmark = pytest.mark.skipif(bool(emulator.missing()), reason=f"the emulator cannot run: {emulator.missing()}")


def test_main_py_gives_cpythons_positions_and_loses_nothing(tmp_path):
    epochs = simulated(duration_s=12, satellites=16, systems="GREC")[1]
    for end in ("rover", "base"):
        (tmp_path / end).write_bytes(b"".join(getattr(epoch, end) for epoch in epochs))
    words = "replay", tmp_path / "rover", "--corrections", tmp_path / "base"
    done = tinyfix(*words, "--runtime", "pico", "--json", tmp_path / "json")
    ours, theirs = (nmea[nmea.index(b"$GNGST,101944.00") :] for nmea in (done.stdout, tinyfix(*words).stdout))
    assert apart_m(ours, theirs) < 0.02
    counters = json.loads((tmp_path / "json").read_text())["counters"]
    assert 0 < counters.pop("latency_ms_mean") <= counters.pop("latency_ms_max")
    assert counters.pop("epochs") == 12 and not any(counters.values())
