"""Corrections may only help: whatever a base sends, the rover is as well off as in SPP, and says why."""

import math
import random

import pytest

from support import Flight, base_bytes, frames, no_base, shifted, simulated
from tinyfix import fix as reasons
from tinyfix.common.gnss import BEIDOU, GLONASS, satellite_of
from tinyfix.common.gpstime import WEEK_MS
from tinyfix.fix import DGNSS, SPP
from tinyfix.wire.rtcm2.writer import Rtcm2Writer
from tinyfix_host.encode import rtcm
from tinyfix_host.geodesy import local_axes


def late(epoch, late_ms):
    return epoch._replace(time_ms=epoch.time_ms + late_ms)


def moved(position_m, step_m):
    return [at + step for at, step in zip(position_m, step_m, strict=True)]


def mistagged(epoch, signals, system, late_ms):
    """MSM in which one constellation has another time."""
    sound, wrong = (rtcm.msm_epoch(7, (epoch.time_ms + ms) % WEEK_MS, 18, signals) for ms in (0, late_ms))
    systems = sorted({signal.satellite >> 6 for signal in signals})
    return b"".join(bad if own == system else good for own, good, bad in zip(systems, sound, wrong, strict=True))


@pytest.mark.parametrize("late_ms", [-1000, 40, 100, 18000])
def test_a_base_with_wrong_time_tags_is_refused(late_ms):
    simulation, epochs = simulated()
    flight = Flight(epochs, base=lambda _, epoch: base_bytes(late(epoch, late_ms), simulation.base_m))
    assert set(flight.qualities) == {SPP} and flight.worst_m() < 5
    assert flight.fixes[-1].reason == reasons.BAD_CORRECTIONS


@pytest.mark.parametrize(("system", "late_ms"), [(GLONASS, 1000), (GLONASS, -2000), (BEIDOU, 14000), (0, -18000)])
@pytest.mark.parametrize("end", ["rover", "base"])
def test_one_constellation_with_wrong_time_tags_costs_only_itself(end, system, late_ms):
    simulation, epochs = simulated(systems="GREC")
    position = rtcm.station_position(7, simulation.base_m)
    if end == "base":
        flight = Flight(epochs, base=lambda _, e: position + mistagged(e, e.base_signals, system, late_ms))
    else:
        ephemerides = b"".join(rtcm.ephemeris(satellite.broadcast(0)) for satellite in simulation.satellites)
        flight = Flight(epochs, lambda i, e: ephemerides * (i == 0) + mistagged(e, e.signals, system, late_ms))
    times_ms = [fix.week_ms for fix in flight.fixes]
    assert times_ms == sorted(set(times_ms)) and flight.qualities.count(DGNSS) >= 38 and flight.worst_m() < 4
    assert {satellite >> 6 for satellite in flight.fixes[-1].used} == {0, 1, 2, 3} - {system}


def test_an_impossible_base_position_leaves_the_last_good_one():
    simulation, epochs = simulated()
    places = [simulation.base_m, (1e-4, 0, 0), [2 * axis for axis in simulation.base_m]]
    flight = Flight(epochs, base=lambda index, epoch: base_bytes(epoch, places[index % 3]))
    assert set(flight.qualities) == {DGNSS} and flight.worst_m() < 2.5


def test_a_base_position_that_wanders_by_millimetres_keeps_corrections_and_smoothing():
    simulation, epochs = simulated(rate_hz=5)
    flight = Flight(
        epochs, base=lambda i, e: e.base and base_bytes(e, moved(simulation.base_m, (0.001 * (i % 7), 0, 0)))
    )
    assert set(flight.qualities) == {DGNSS}
    assert flight.fixes[-1].height_m == pytest.approx(Flight(epochs).fixes[-1].height_m, abs=0.02)


def test_a_wrong_base_position_clears_once_it_is_put_right():
    simulation, epochs = simulated()
    flight = Flight(epochs, base=lambda i, e: base_bytes(e, moved(simulation.base_m, (80 * (10 <= i < 20), 0, 0))))
    assert {fix.reason for fix in flight.fixes[11:20]} == {reasons.BASE_MISPLACED}
    assert set(flight.qualities[22:]) == {DGNSS} and flight.worst_m() < 5


def test_an_unusable_stream_is_named():
    simulation, epochs = simulated(duration_s=5)

    def as_msm3(frame):
        return rtcm.frame((int.from_bytes(frame[3:5], "big") - 16).to_bytes(2, "big") + frame[5:-3])

    position = rtcm.station_position(7, simulation.base_m)
    compact = Flight(epochs, base=lambda _, e: position + b"".join(map(as_msm3, frames(base_bytes(e)))))
    stranger = Flight(epochs, base=lambda _, e: position + base_bytes(e, station=8))
    assert (compact.fixes[-1].reason, stranger.fixes[-1].reason) == (reasons.COMPACT_MSM, reasons.OTHER_STATION)


@pytest.mark.parametrize("kind", [31, 34])
def test_rtcm2_glonass_corrections_without_tb_are_used(kind):
    simulation, epochs = simulated(systems="R", satellites=9)
    writer, sound = Rtcm2Writer(7), Flight(epochs[:3]).engine.sources.station.by_key
    make_message = writer._message
    writer._message = lambda _, *rest: make_message(kind, *rest)

    def base(index, epoch):
        entries = [(satellite_of(key), 0, correction.prc_m - 5, 0.0, 1.0) for key, correction in sound.items()]
        return writer.corrections(True, (epoch.time_ms - 18000) % 3600000 // 600, entries, False)

    assert Flight(epochs[:8], base=base).qualities[-1] == DGNSS


def spoilt_base(rng, simulation, epochs):
    """One to three faults, each over a stretch of the run."""
    faults = []
    for kind in rng.choices(
        ["time", "system time", "position", "ranges", "one range", "id", "order"], k=rng.randint(1, 3)
    ):
        first = rng.choice([0, rng.randrange(len(epochs))])
        faults.append((kind, range(first, first + rng.choice([1, 5, 20, 999]) * len(epochs) // 40), rng.random()))

    def base(index, epoch):
        signals, position_m, station, system_ms = epoch.base_signals, simulation.base_m, 7, 0
        kinds = set()
        for kind, _, seed in (fault for fault in faults if index in fault[1] and signals):
            fixed = random.Random(seed)
            sign = fixed.choice([-1, 1])
            kinds.add(kind)
            if kind == "time":
                epoch = late(epoch, sign * round(10 ** fixed.uniform(0, 5)))
            elif kind == "system time":
                system_ms = sign * fixed.choice([1000, 14000, 18000])
            elif kind == "position":  # the known exception is one that is wrong by less than SPP can see
                step = [fixed.gauss(0, 1) for _ in range(3)]
                size_m = 10 ** fixed.uniform(1.8, 6) / math.hypot(*step)
                position_m = moved(simulation.base_m, [size_m * axis for axis in step])
            elif kind == "ranges":
                size_m = 10 ** fixed.uniform(0, 4)
                errors_m = [random.Random(seed + s.satellite).gauss(0, size_m) for s in signals]
                signals = [shifted(s, m, m) for s, m in zip(signals, errors_m, strict=True)]
            elif kind == "one range":
                error_m = sign * 10 ** fixed.uniform(0, 4)
                signals = [shifted(signals[0], error_m, error_m), *signals[1:]]
            elif kind == "id":
                station = rng.choice([7, 8, 9])
        if not signals:
            return b""
        messages = (
            mistagged(epoch, signals, GLONASS, system_ms) if system_ms else base_bytes(epoch, None, signals, station)
        )
        messages = [rtcm.station_position(7, position_m), *frames(messages)]
        if "order" in kinds:
            messages += frames(rng.choice(epochs[: index + 1]).base)
            rng.shuffle(messages)
        return b"".join(messages[rng.random() < 0.2 and "order" in kinds :])

    return base


def check_spoilt_base(seed):
    rng = random.Random(seed)
    simulation, epochs = simulated(rate_hz=rng.choice([1, 1, 5]), systems=rng.choice(["GR", "GRE"]))
    flight = Flight(epochs, base=spoilt_base(rng, simulation, epochs))
    assert sum(quality in (SPP, DGNSS) for quality in flight.qualities) == len(epochs)
    for error_m, fix, _ in flight.errors():
        axes = local_axes(fix.latitude_ndeg / 1e9, fix.longitude_ndeg / 1e9)
        east, north, up = (sum(a * e for a, e in zip(axis, error_m, strict=True)) for axis in axes)
        assert math.hypot(east, north) <= fix.protection_m[0] and abs(up) <= fix.protection_m[1]
        assert fix.quality == DGNSS or fix.reason


@pytest.mark.parametrize("seed", range(60))
def test_a_base_spoilt_at_random_never_costs_a_fix_or_breaks_a_protection_level(seed):
    check_spoilt_base(seed)


def test_without_a_base_every_epoch_has_a_fix():
    """This is what the test above holds the spoilt bases against."""
    for rate_hz in (1, 5):
        assert set(Flight(simulated(rate_hz=rate_hz, systems="GR")[1], base=no_base).qualities) == {SPP}
