"""PPP's models, against RTKLIB's and against the physics."""

import math
from datetime import datetime

import numpy as np
import pytest

from ppp.precise_flight import received_turns, rtklib_mappings, rtklib_sun_and_moon_m, rtklib_tide_m, unit
from tinyfix.common.gpstime import DAY_MS
from tinyfix.sky.anchor import Anchor
from tinyfix.sky.fixed import METRE
from tinyfix.sky.niell import Niell
from tinyfix.sky.sun_and_moon import SunAndMoon
from tinyfix.sky.wind_up import wind_up_cycles
from tinyfix_host.geodesy import calendar_ms, local_axes, to_ecef

PLACES = [(47.4, 8.5, 490), (-35.3, 149.0, 800), (1.3, -78.0, 2800), (78.9, 11.9, 40)]
TIMES_MS = [calendar_ms(datetime(2020, 6, 25)) + step * 7654321000 for step in range(40)]


@pytest.mark.parametrize("place", PLACES)
def test_the_sun_the_moon_and_the_tide_are_rtklibs(place):
    place_m, axes = to_ecef(*place), np.array(local_axes(*place[:2]))
    anchor, largest_m = Anchor([round(axis * METRE) for axis in place_m]), 0.0
    for time_ms in TIMES_MS:
        bodies = SunAndMoon(anchor, time_ms // DAY_MS, time_ms % DAY_MS - 18000)
        for ours, theirs_m in zip((bodies.sun, bodies.moon), rtklib_sun_and_moon_m(time_ms), strict=True):
            assert math.dist(ours, axes @ unit(theirs_m)) < math.radians(0.6)
        assert math.dist(bodies.tide_m(), axes @ rtklib_tide_m(time_ms, place_m)) < 0.004
        largest_m = max(largest_m, math.hypot(*bodies.tide_m()))
    assert largest_m > 0.1


@pytest.mark.parametrize("place", PLACES)
def test_niells_mappings_are_rtklibs(place):
    for time_ms in TIMES_MS[::5]:
        for sine in (0.1, 0.3, 1.0):
            ours = Niell(place[0], time_ms // DAY_MS).mappings(sine, place[2])
            assert ours == pytest.approx(rtklib_mappings(time_ms, to_ecef(*place), sine), abs=3e-4)


def test_wind_up_is_the_phase_of_a_circular_field():
    rng, place_m = np.random.default_rng(1), np.array([0.0, 0.0, 6.4e6])
    for _ in range(50):
        sight, sun = unit(rng.normal(size=3) * [1, 1, 0] + [0, 0, 0.4]), unit(rng.normal(size=3))
        satellite_m = place_m + 2.2e7 * sight
        expected = received_turns(satellite_m, 1.5e11 * sun, place_m, np.array([0, 1, 0]), np.array([-1, 0, 0]))
        assert wind_up_cycles(sight, unit(satellite_m), sun, expected + 3) == pytest.approx(expected + 3, abs=0.001)
