"""The shorter legacy messages, cut from a real station's 1004 and 1012, as a zero baseline's base."""

import math
from itertools import pairwise

import pytest

from support import Decoded, case, frames, recording, rtcm_number, tinyfix
from tinyfix.common.gnss import TICK_M, wrap_ticks
from tinyfix_host.encode import rtcm
from tinyfix_host.encode.bitstring import Bits


def shortened(frame, fewer):
    number = rtcm_number(frame)
    if number not in (1004, 1012):
        return frame
    glonass, extended, two_bands = number == 1012, not fewer & 1, fewer < 2
    text = "".join(f"{byte:08b}" for byte in frame[3:-3])
    at = 61 if glonass else 64
    kept = f"{number - fewer:012b}" + text[12:at]
    for _ in range(int(text[at - 9 : at - 4], 2)):
        for width, keep in ((58 + 6 * glonass, True), (16 - glonass, extended), (43, two_bands), (8, not fewer)):
            kept, at = kept + text[at : at + width] * keep, at + width
    return rtcm.frame(Bits().add(int(kept, 2), len(kept)).to_bytes())


@pytest.mark.parametrize("fewer", range(4), ids=["1004", "1003", "1002", "1001"])
def test_each_serves_as_a_base(fewer, tmp_path):
    entry = case("legacy-rtcm3")
    (tmp_path / "base").write_bytes(b"".join(shortened(f, fewer) for f in frames(recording("legacy/station.rtcm3.gz"))))
    truth = "--truth=" + ",".join(map(str, entry["truth"]))
    done = tinyfix(
        "replay", *entry["args"], "--corrections", tmp_path / "base", truth, "--max-h-rms=0.2", "--min-dgnss=0.95"
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("rate_m_s", [40, -40])
def test_the_phase_goes_on_where_its_field_rolls_over(rate_m_s):
    rollover_m, data = 1500 * 299792458 / 1575.42e6, b""
    for second in range(30):
        lead = round(math.remainder(rate_m_s * second, rollover_m) / 0.0005)
        header = Bits().add(1002, 12).add(0, 12).add(1000 * second, 30).add(0, 1).add(1, 5).add(0, 4)
        data += rtcm.frame(
            header.add(7, 6).add(0, 1).add(5000, 24).add(lead, 20).add(127, 7).add(70, 8).add(180, 8).to_bytes()
        )
    phases = [phase for _, _, _, _, phase, *_ in Decoded(data).observations]
    assert [wrap_ticks(b - a) * TICK_M for a, b in pairwise(phases)] == pytest.approx([rate_m_s] * 29, abs=0.002)
