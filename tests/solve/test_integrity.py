import math
import random

import pytest

from support import Flight, base_bytes, case, no_base, rover_bytes, shifted, simulated, tinyfix
from tinyfix import fix as reasons
from tinyfix.fix import DGNSS, ESTIMATED, NO_FIX, SPP
from tinyfix_host.geodesy import local_axes, local_offset


def biased(biases_m, start=0, count=None):
    def rover(index, epoch):
        signals = [shifted(s, *[biases_m.get(s.satellite, 0) * (index >= start)] * 2) for s in epoch.signals[:count]]
        return rover_bytes(epoch, signals)

    return rover


def assert_protected(flight):
    for error_m, fix, _ in flight.errors():
        east, north, up = local_offset(
            error_m, (0, 0, 0), local_axes(fix.latitude_ndeg / 1e9, fix.longitude_ndeg / 1e9)
        )
        assert math.hypot(east, north) <= fix.protection_m[0] and abs(up) <= fix.protection_m[1]


@pytest.mark.parametrize("start", [0, 10])
@pytest.mark.parametrize("size_m", [20, 1000, 100000])
def test_three_bad_satellites_are_excluded(size_m, start):
    epochs = simulated(satellites=20)[1]
    bad = {signal.satellite: size_m * sign for signal, sign in zip(epochs[0].signals, (1, -1, 1), strict=False)}
    flight = Flight(epochs, biased(bad, start))
    assert flight.qualities == [DGNSS] * 40 and flight.worst_m() < 2
    assert flight.fixes[-1].worst_excluded[0] in bad and not set(bad) & set(flight.fixes[-1].used)


@pytest.mark.parametrize("seed", range(24))
def test_with_few_satellites_no_valid_fix_exceeds_its_protection_level(seed):
    rng, count = random.Random(seed), 5 + seed % 6
    epochs = simulated(seed=seed, satellites=count, systems="G", duration_s=25, rate_hz=1 + 4 * (seed % 4 == 3))[1]
    bad = {
        signal.satellite: rng.choice((-1, 1)) * 10 ** rng.uniform(0.5, 3)
        for signal in rng.sample(epochs[0].signals, 1 + (count > 6))
    }
    flight = Flight(epochs, biased(bad, rng.choice((0, 10))), no_base if seed & 1 else None)
    assert len(flight.fixes) == len(epochs)
    assert_protected(flight)


def test_a_fault_that_cannot_be_singled_out_ends_the_fix():
    epochs = simulated(satellites=5, systems="G")[1]
    flight = Flight(epochs, biased({epochs[0].signals[0].satellite: 300}, 10))
    assert set(flight.qualities[10:]) == {ESTIMATED, NO_FIX} and flight.fixes[-1].reason == reasons.INCONSISTENT


def test_nothing_to_check_with_shows_in_the_stated_accuracy():
    epochs = simulated(satellites=12, systems="G")[1]
    four, all_ = (Flight(epochs, lambda i, e, n=n: rover_bytes(e, e.signals[::n]), no_base).fixes[-1] for n in (3, 1))
    assert four.quality == SPP and four.sigma_m[0] > 5 * all_.sigma_m[0] and four.protection_m[0] == 9999


@pytest.mark.parametrize("rate_hz", [1, 10])
def test_an_outage_is_estimated_then_no_fix_then_recovers(rate_hz):
    epochs = simulated(rate_hz=rate_hz)[1]
    flight = Flight(epochs, lambda i, e: rover_bytes(e, e.signals[: 3 if 10 <= i / rate_hz < 25 else None]))
    by_second = flight.qualities[::rate_hz]
    assert set(by_second[10:13]) == {ESTIMATED} and set(by_second[15:25]) == {NO_FIX} and set(by_second[26:]) == {DGNSS}
    assert flight.fixes[12 * rate_hz].sigma_m[0] > 3 * flight.fixes[9 * rate_hz].sigma_m[0]
    assert flight.fixes[20 * rate_hz].reason == reasons.TOO_FEW_SATELLITES


@pytest.mark.parametrize("rate_hz", [1, 10])
def test_a_wrong_base_position_is_reported_and_never_used(rate_hz):
    simulation, epochs = simulated(rate_hz=rate_hz)
    wrong_m = [simulation.base_m[0], simulation.base_m[1] + 60, simulation.base_m[2]]
    flight = Flight(
        epochs, base=lambda i, e: e.base and base_bytes(e, wrong_m if i >= 15 * rate_hz else simulation.base_m)
    )
    assert flight.worst_m() < 3 and (flight.fixes[-1].quality, flight.fixes[-1].reason) == (SPP, reasons.BASE_MISPLACED)
    assert flight.engine.sources.station.check.misplaced_m() == pytest.approx(60, abs=5)


def test_one_bad_base_satellite_is_dropped():
    simulation, epochs = simulated()
    bad = max(epochs[0].signals, key=lambda signal: (signal.satellite < 64, signal.cn0_dbhz)).satellite
    flight = Flight(
        epochs,
        base=lambda i, e: base_bytes(
            e, simulation.base_m, [shifted(s, 40 * (s.satellite == bad)) for s in e.base_signals]
        ),
    )
    assert flight.qualities == [DGNSS] * 40 and flight.worst_m() < 2.5
    assert bad not in flight.fixes[-1].used and not flight.fixes[-1].worst_excluded


def test_the_fault_campaign_passes_on_a_real_recording():
    entry = case("galway-static")
    done = tinyfix("faults", *entry["args"], "--truth", ",".join(map(str, entry["truth"])), "--start", 100)
    assert done.returncode == 0 and done.stdout.count(b"\n") > 25, done.stdout.decode()


def test_a_second_band_does_not_pass_for_a_spare_satellite():
    epochs = simulated(satellites=5, systems="G", bands=2)[1]
    for size_m in (3, 10, 30):
        for signal in epochs[0].signals[::2]:
            assert_protected(Flight(epochs, biased({signal.satellite: size_m})))
