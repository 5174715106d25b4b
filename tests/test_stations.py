"""Several reference stations in one stream."""

import math
from functools import cache

import pytest

from support import Flight, base_bytes, score, shared, simulated
from tinyfix import fix
from tinyfix.correct.network.kriging import weights

EAST_M = {11: -20000, 12: 800, 13: 15000, 14: 30000}  # by station. They lie on a line.


def stations(moved_m=0.0, is_silent=lambda station, index: False, ids=tuple(EAST_M), **settings):
    runs = {station: simulated(duration_s=120, bands=2, base_east_m=EAST_M[station]) for station in ids}

    def base(index, _):
        data = b""
        for station, (simulation, epochs) in runs.items():
            x, y, z = simulation.base_m
            if not is_silent(station, index):
                data += base_bytes(epochs[index], (x, y + moved_m * (station == 12), z), station=station)
        return data

    return Flight(runs[12][1], base=base, **settings)


@cache
def sound():
    return stations()


def test_all_stations_of_a_stream_are_used_and_the_nearest_is_named():
    run = sound()
    assert set(run.engine.sources.network.stations) == set(EAST_M)
    assert {(each.quality, each.station) for each in run.fixes[5:]} == {(fix.DGNSS, 12)}
    assert not run.engine.sources.network.misplaced_m()
    assert max(math.hypot(*error) for error, _, _ in list(run.errors())[40:]) < 1.0


def test_a_misplaced_station_is_named_and_left_out():
    run = stations(moved_m=2.0)
    assert run.engine.sources.network.misplaced_m() == {12: pytest.approx(2.0, abs=0.5)}
    assert math.dist(list(run.errors())[-1][0], list(sound().errors())[-1][0]) < 0.3


def test_of_two_that_disagree_neither_is_blamed_alone():
    assert set(stations(moved_m=3.0, ids=(12, 13)).engine.sources.network.misplaced_m()) == {12, 13}


def test_a_station_falls_silent_and_returns_without_a_step():
    run = stations(is_silent=lambda station, index: station == 12 and 40 <= index < 90)
    assert set(run.qualities[5:]) == {fix.DGNSS}
    assert [run.fixes[index].station for index in (35, 80, 115)] == [12, 13, 12]
    errors = [error for error, _, _ in run.errors()][30:]
    assert max(map(math.dist, errors, errors[1:])) < 0.1


def test_rtk_uses_the_nearest():
    error, last, _ = list(stations(rtk=True, second_band=True).errors())[-1]
    assert (last.quality, last.station) == (fix.RTK_FIXED, 12) and math.hypot(*error) < 0.05


@pytest.mark.parametrize("rover_km", [(0, 0), (5, 40), (200, 0), (-300, 300)])
def test_weights_stay_sane_beside_and_beyond_a_line_of_stations(rover_km):
    east_km, north_km = rover_km
    shares = weights([(each / 1000 - east_km, -north_km, 0.0) for each in EAST_M.values()], [0.05] * 4)
    assert sum(shares) == pytest.approx(1) and sum(map(abs, shares)) < 2.5


def test_real_stations_together_beat_the_best_one():
    results = score("--cases", shared("more.json"), "catalonia-far")
    assert results["catalonia-far"]["h_m"] <= 0.135
