import math
from datetime import datetime
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import Flight, case, epochs_of, no_base, rms, rover_bytes, shifted, simulated, tinyfix
from tinyfix.fix import DGNSS, SPP
from tinyfix.settings import Settings
from tinyfix_host.geodesy import local_axes, local_offset
from tinyfix_host.runtimes import float32


def in_float32(epochs, **options):
    return Flight(epochs, engine=float32.load("engine").Engine(Settings()), **options)


def largest_step_m(flight):
    return max(math.dist(before[0], after[0]) for before, after in pairwise(flight.errors()))


def lag_s(flight):
    """The error's projection on the velocity, with the mean error taken out."""
    rows = [(error_m, epoch.truth[3:]) for error_m, _, epoch in flight.errors()]
    mean_m = [sum(error_m[axis] for error_m, _ in rows) / len(rows) for axis in range(3)]
    along = sum((error_m[a] - mean_m[a]) * velocity[a] for error_m, velocity in rows for a in range(3))
    return along / sum(speed * speed for _, velocity in rows for speed in velocity)


def velocity_errors_m_s(flight):
    for _, fix, epoch in flight.errors():
        axes = local_axes(fix.latitude_ndeg / 1e9, fix.longitude_ndeg / 1e9)
        yield math.dist(fix.velocity_m_s, local_offset(epoch.truth[3:], (0, 0, 0), axes))


PLACES = {
    "usual": {},
    "over the pole": {"start": (89.9985, 0, 100)},
    "date line": {"start": (-17, 179.999, 100)},
    "10 km up": {"start": (40, -100, 10000)},
    "week's end": {"gps_time": datetime(2026, 5, 16, 23, 59, 40)},
}


@pytest.mark.parametrize("place", PLACES)
def test_3_g_turns_at_30_m_s_have_no_lag_and_no_step(place):
    flight = in_float32(simulated(path="aerobatic", rate_hz=10, duration_s=45, noise=0.2, **PLACES[place])[1])
    figures = largest_step_m(flight), lag_s(flight), flight.worst_m(), rms(velocity_errors_m_s(flight))
    print(figures)
    assert flight.qualities == [DGNSS] * 450
    assert figures[0] < 0.05 and abs(figures[1]) < 0.001 and figures[2] < 0.8 and figures[3] < 0.3


def test_a_200_km_drive_moves_the_anchor_without_a_step():
    flight = in_float32(simulated(path="drive", duration_s=6200, noise=0.2, systems="GE", base_interval_s=5)[1])
    figures = largest_step_m(flight), lag_s(flight), flight.worst_m()
    print(figures)
    assert math.dist(flight.epochs[0].truth[:3], flight.epochs[-1].truth[:3]) > 180e3
    assert set(flight.qualities) == {DGNSS} and figures[0] < 0.05 and abs(figures[1]) < 0.005 and figures[2] < 1.0


def test_the_change_from_spp_to_dgnss_is_no_step():
    epochs = simulated(rate_hz=10, duration_s=30)[1]

    def late(index, epoch):
        return epoch.base * (index >= 100)

    filtered, plain = Flight(epochs, base=late), Flight(epochs, base=late, filter=False)
    assert (filtered.qualities[0], filtered.qualities[-1]) == (SPP, DGNSS)
    assert largest_step_m(filtered) < 0.07 and largest_step_m(plain) > 0.5


@pytest.mark.parametrize(("missing", "most_m_s"), [("doppler_hz", 0.2), ("phase_cycles", 0.15)])
def test_velocity_needs_only_one_of_doppler_and_carrier(missing, most_m_s):
    flight = Flight(simulated()[1], lambda i, e: rover_bytes(e, [s._replace(**{missing: None}) for s in e.signals]))
    flight.fixes = flight.fixes[3:]
    assert rms(velocity_errors_m_s(flight)) < most_m_s


def test_one_wild_doppler_does_not_reach_the_velocity():
    def rover(index, epoch):
        first, *others = (signal._replace(phase_cycles=None) for signal in epoch.signals)
        return rover_bytes(epoch, [first._replace(doppler_hz=first.doppler_hz + 100), *others])

    assert rms(velocity_errors_m_s(Flight(simulated()[1], rover))) < 0.15


def test_the_speed_of_a_real_static_receiver():
    assert rms(epoch.speed_m_s for epoch in epochs_of(tinyfix("replay", *case("galway-static")["args"]).stdout)) < 0.02


@given(st.lists(st.tuples(st.booleans(), st.floats(0.05, 30), st.floats(-1e3, 1e3), st.floats(1e-6, 1e4)), max_size=60))
def test_the_covariance_stays_positive_in_float32(steps):
    axis = float32.load("fuse.filter").Axis()
    for has_doppler, step_s, value, variance in steps:
        axis.coast(step_s, value if has_doppler else None, variance)
        axis.update_position(value, variance, 1.0)
        assert axis.own_m2 > 0 and axis.velocity_m2_s2 > 0 and math.isfinite(axis.position_m)


def test_two_bands_keep_smoothing_from_diverging():
    def storm(index, epoch):  # 2 cm/s more ionosphere on every second satellite
        delays_m = (0.02 * index * (s.satellite & 1) * (s.wavelength_m / 0.1903) ** 2 for s in epoch.signals)
        return rover_bytes(epoch, [shifted(s, d, -d) for s, d in zip(epoch.signals, delays_m, strict=True)])

    epochs = simulated(bands=2, noise=0, duration_s=100, systems="GE", path="static")[1]
    lags = [
        max(abs(t.lag) for t in Flight(epochs, storm, no_base, second_band=on).engine.rover.seen)
        for on in (False, True)
    ]
    assert lags[0] > 20 * lags[1]
    free, modelled = (
        Flight(epochs, storm, no_base, filter=False, ionosphere_free=on, second_band=on) for on in (True, False)
    )
    assert free.worst_m() < 0.3 < modelled.worst_m()


def test_past_the_limit_the_weakest_are_left_out_and_counted():
    epochs = simulated(satellites=24, duration_s=12)[1]
    flight = Flight(epochs, max_satellites=12)
    cn0 = {signal.satellite: signal.cn0_dbhz for signal in epochs[-1].signals}
    assert len(flight.fixes[-1].used) == flight.engine.counters()["satellites_left_out"] == 12
    assert sum(cn0[s] for s in flight.fixes[-1].used) / 12 > sum(cn0.values()) / 24 and flight.worst_m() < 3
