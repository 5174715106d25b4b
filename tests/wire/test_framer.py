from hypothesis import given
from hypothesis import strategies as st

from support import frames
from tinyfix.wire.framer import Framer
from tinyfix.wire.ubx.frame import frame as ubx_frame
from tinyfix_host.encode.rtcm import frame as rtcm_frame

GOOD = [ubx_frame(1, 7, bytes(92)), rtcm_frame(b"\x3e\xd0" + bytes(17)), ubx_frame(2, 0x15, bytes(16 + 32 * 77))]


@given(st.lists(st.binary(max_size=30), min_size=3, max_size=3))
def test_noise_between_frames_loses_none(noise):
    found = frames(b"".join(junk + frame for junk, frame in zip(noise, GOOD, strict=True)))
    assert [frame for frame in found if frame in GOOD] == GOOD


def test_a_false_length_swallows_no_frame():
    for false_header in (b"\xd3\x03\xff", b"\xb5\x62\x02\x15\xf0\x1f", GOOD[0][:50]):
        assert frames(false_header + b"$GNGGA,\r\n".join(GOOD)) == GOOD


def test_damage_is_counted_and_the_buffer_stays_bounded():
    framer = Framer()
    assert len(list(framer.frames(GOOD[0][:-1] + b"?" + GOOD[1]))) == 1
    assert (framer.sound, framer.damaged) == (1, 1)
    assert not list(framer.frames(b"\xb5\x62\x02\x15\xf8\x1e" * 3000))
    assert len(framer.buffer) <= 8184
