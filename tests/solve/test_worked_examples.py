"""Figures from J. Raquet's GPS positioning example."""

from pytest import approx

from tinyfix.common.gnss import TICK_M
from tinyfix.settings import Settings
from tinyfix.solve.least_squares import solve
from tinyfix.solve.row import Row
from tinyfix.track.receiver import Receiver

# Unit vector, computed minus measured range, and the residual.
ROWS = [
    (-0.4187, -0.7038, -0.5739, 42.716, -4.208),
    (0.8590, -0.3606, 0.3635, 50.771, 0.220),
    (0.4096, -0.8900, -0.2003, 47.662, -0.248),
    (0.2612, -0.9149, -0.3076, 49.711, 2.103),
    (-0.4172, -0.5524, 0.7217, 33.435, -1.946),
    (-0.9204, -0.0636, 0.3857, 39.703, 0.431),
    (-0.7712, -0.6104, -0.1808, 44.773, 3.648),
]
# Time, phase in cycles, and its rate.
PHASES = [
    (151276, 20558575.16, 4783.73),
    (151278, 20568143.04, 4784.20),
    (151280, 20577711.80, 4784.69),
    (151282, 20587281.83, 4785.25),
    (151284, 20596853.07, 4785.77),
    (151294, 20485242.47, 4788.44),
    (151296, 20494819.72, 4788.80),
]


def test_one_least_squares_step():
    solution = solve([[Row(0, *row[:4], 1.0, 1.0) for row in ROWS]])
    (clock,) = solution.clocks
    mean_gradient, mean_misfit = (clock.mean_east, clock.mean_north, clock.mean_up), clock.mean_misfit
    clock_m = sum(g * x for g, x in zip(mean_gradient, solution.shift, strict=True)) - mean_misfit
    assert (*solution.shift, clock_m) == approx((7.726, 9.057, -9.977, -50.807), abs=0.005)
    assert solution.find_residuals()[1] == approx([row[4] for row in ROWS], abs=0.003)


def test_doppler_finds_the_one_slip():
    receiver, restarts, ticks_per_cycle = Receiver(Settings()), [], 0.19029367 / TICK_M
    for time_s, cycles, rate_hz in PHASES:
        phase = round(cycles * ticks_per_cycle) % 2**29
        receiver.begin(1000 * time_s)
        # The code follows the phase and the lock time is long, so only Doppler can tell.
        receiver.observe(1, 0, 70, phase, phase, round(rate_hz * ticks_per_cycle), 45, 64500)
        receiver.end()
        restarts += [time_s] * (not receiver.seen[0].smoothed_ms)
    assert restarts == [151276, 151294]
