import math
from datetime import date, timedelta

import pyrtklib as rtk
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx

from tinyfix.common.gpstime import civil_date, gps_day, leap_seconds
from tinyfix.sky.fixed import METRE, ONE, sin_cos
from tinyfix.sky.geoid import separation_m
from tinyfix_host.geodesy import to_ecef
from tinyfix_host.runtimes import float32

near = st.floats(-1000, 1000)


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(-400, 20000), near, near)
@example(90, 0, 0, 300, -400)
@example(-89.999, 10, 2800, 5, -700)
@example(0, 180, 0, 50, 0)
def test_an_anchor_gives_millimetres_in_float32(latitude, longitude, height_m, east_m, north_m):
    anchor = float32.load("sky.anchor").Anchor([int(axis * METRE) for axis in to_ecef(latitude, longitude, height_m)])
    lat_ndeg, lon_ndeg, found_height_m, _ = anchor.geodetic(east_m, north_m, 100.0)
    expected_m = [axis / METRE for axis in anchor.ecef_of(east_m, north_m, 100.0)]
    assert math.dist(to_ecef(lat_ndeg / 1e9, lon_ndeg / 1e9, found_height_m), expected_m) < 0.006
    assert abs(lat_ndeg) <= 90e9 + 20 and abs(lon_ndeg) <= 180e9


@given(st.integers(-8 * ONE, 8 * ONE))
def test_fixed_point_sines(angle):
    radians = angle / ONE * math.pi
    assert [value / ONE for value in sin_cos(angle)] == approx([math.sin(radians), math.cos(radians)], abs=1e-11)


@given(st.integers(6935, 43000))
def test_the_calendar_agrees_with_python_and_rtklib(day):
    when = date(1980, 1, 6) + timedelta(day)
    assert civil_date(day) == (when.year, when.month, when.day) and gps_day(*civil_date(day)) == day
    noon = rtk.gpst2time(day // 7, day % 7 * 86400 + 43200)
    assert leap_seconds(day) == rtk.timediff(noon, rtk.gpst2utc(noon))


def test_the_geoid_follows_rtklibs():
    errors_m, position = [], rtk.Arr1Ddouble(3)
    for latitude in range(-90, 91, 9):
        for longitude in range(-180, 181, 12):
            position[0], position[1] = math.radians(latitude), math.radians(longitude)
            errors_m.append(abs(separation_m(latitude, longitude) - rtk.geoidh(position)))
    assert max(errors_m) < 24 and sum(errors_m) / len(errors_m) < 2.2
