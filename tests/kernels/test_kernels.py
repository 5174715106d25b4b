import random
import struct
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st
from pyrtcm.rtcmhelpers import calc_crc24q
from pyubx2.ubxhelpers import calc_checksum

from support import needs_micropython, on_micropython
from tinyfix.common.kernels import plain, with_zlib
from tinyfix.sky.beidou_nav import D2_LAYOUT
from tinyfix.sky.fields import unpacked
from tinyfix.wire.rtcm3.ephemeris import MESSAGES
from tinyfix_host.runtimes import float32


@given(st.binary(max_size=300))
def test_checksums_agree_with_pyrtcm_and_pyubx2(data):
    assert plain.crc24q(data, 0, len(data)) == calc_crc24q(data)
    assert plain.fletcher(data, 0, len(data)).to_bytes(2, "little") == calc_checksum(data)


def test_the_checksum_by_zlib_is_its_plain_twins_at_every_length():
    for data in (random.Random(3).randbytes(800), b"\xff" * 800, bytes(800)):
        for end in range(2, 800):
            assert with_zlib.fletcher(data, 2, end) == plain.fletcher(data, 2, end)


@given(st.floats(-1e10, 1e10), st.integers(2, 2**22 - 1), st.integers(0, 40), st.sampled_from("fd"))
def test_division_is_exact(value, divisor, shift, kind):
    data = struct.pack("<" + kind, value)
    expected = int(Fraction(struct.unpack("<" + kind, data)[0]) * 2**shift / divisor) % 2**29
    assert plain.divide_float(data, 0, len(data), divisor, shift) == expected


@needs_micropython
def test_viper_unpacks_every_ephemeris_as_its_plain_twin_does():
    rng = random.Random(2)
    layouts = [layout for _, layout in MESSAGES.values()] + [D2_LAYOUT]
    calls = [(layout, rng.randbytes(150), 12, end) for layout in layouts for end in (1200, 1199, 1190, 200)]
    code = f"from tinyfix.sky.fields import unpacked\nprint([list((unpacked(*a) or ())[:-1]) for a in {calls!r}])"
    assert on_micropython(code).strip() == str([list((unpacked(*arguments) or ())[:-1]) for arguments in calls])


@needs_micropython
def test_viper_kernels_agree_with_their_plain_twins():
    rng, calls = random.Random(1), []
    for _ in range(60):
        data, kind = rng.randbytes(40), rng.choice("fd")
        number = struct.pack("<" + kind, rng.uniform(-1, 1) * 10 ** rng.randint(-12, 14))
        calls += [(name, (data, 3, 37)) for name in ("find_sync", "fletcher", "crc24q")]
        calls += [("xor_bytes", (data,)), ("bits", (data, rng.randrange(200), rng.randint(-30, 30)))]
        calls.append(("ones", (data, rng.randrange(200), rng.randint(0, 64))))
        for source in (number, data):
            calls.append(("divide_float", (source, 0, len(number), rng.choice((3150840, 2398340)), 30)))
    code = f"from tinyfix.common.kernels import viper\nprint([getattr(viper, n)(*a) for n, a in {calls!r}])"
    assert eval(on_micropython(code)) == [getattr(plain, name)(*arguments) for name, arguments in calls]


@given(st.lists(st.integers(2, 12), min_size=1, max_size=6), st.randoms(use_true_random=False))
def test_the_normal_equations_have_the_same_bits_by_either_twin(sizes, rng):
    def row():
        *gradient, misfit, weight = (float32.single(rng.uniform(low, high)) for low, high in bounds)
        return float32.load("solve.row").Row(0, *gradient, misfit, weight, weight)

    bounds = (-1, 1), (-1, 1), (-1, 0), (-300, 300), (1e-3, 1e5)
    groups = [[row() for _ in range(size)] for size in sizes]
    results = []
    for name in ("normal_equations", "normal_equations_by_kernel"):
        sums, clocks = float32.load(f"solve.{name}").normal_equations(groups)
        results.append([list(sums), [list(vars(clock).values())[1:] for clock in clocks]])
    assert results[0] == results[1]
