"""With `code_interval_s`, the code is solved only every few seconds, while all is well."""

import math

from support import Flight, rms, rover_bytes, shifted, simulated
from tinyfix.engine import Engine
from tinyfix.fix import DGNSS, NO_FIX
from tinyfix.settings import Settings


def flight(rover=None, rate_hz=1, **settings):
    engine = Engine(Settings(**{"code_interval_s": 5} | settings))
    ages_ms, delivered = [], []
    engine.deliver = lambda fixes: (ages_ms.append(engine.navigator.estimate.since_code_ms), delivered.extend(fixes))
    epochs = simulated(systems="GREC", satellites=30, rate_hz=rate_hz, duration_s=40 // rate_hz)[1]
    run = Flight(epochs, rover=rover, engine=engine)
    run.fixes, run.qualities, run.ages_ms = delivered, [fix.quality for fix in delivered], ages_ms
    return run


def solved(flight):
    """The epochs that have a code position of their own."""
    return [index for index, age_ms in enumerate(flight.ages_ms) if age_ms == 0]


def test_the_code_is_solved_every_five_seconds_at_no_cost():
    board, desk = flight(), flight(code_interval_s=0)
    ages_ms = board.ages_ms[-20:]
    assert sum(later < earlier for earlier, later in zip(ages_ms, ages_ms[1:], strict=False)) in (3, 4)
    assert max(ages_ms) == 5000 and board.qualities[-20:] == [DGNSS] * 20
    board_m, desk_m = (rms(math.hypot(*error) for error, _, _ in list(f.errors())[-20:]) for f in (board, desk))
    assert board_m < desk_m + 0.1


def test_the_velocity_is_as_good_in_turns():
    pairs = list(zip(flight().fixes, flight(code_interval_s=0).fixes, strict=True))[-20:]
    assert max(math.dist(board.velocity_m_s, desk.velocity_m_s) for board, desk in pairs) < 0.1


def test_every_epoch_is_solved_by_default_with_no_filter_and_for_residuals():
    for run in (flight(code_interval_s=0), flight(filter=False), flight(residuals=True)):
        assert solved(run)[-20:] == list(range(20, 40))


def test_the_code_is_solved_at_once_when_the_carrier_breaks_and_there_is_no_doppler():
    waiting = next(index for index in range(25, 35) if index not in solved(flight()))

    def rover(index, epoch):
        slip_m = 37.0 * (index >= waiting)
        signals = [shifted(signal, phase_m=slip_m * at) for at, signal in enumerate(epoch.signals)]
        return rover_bytes(epoch, [signal._replace(doppler_hz=None) for signal in signals])

    run = flight(rover=rover)
    assert waiting in solved(run) and run.worst_m() < 5


def test_doppler_carries_the_position_to_the_next_round_when_the_carrier_breaks():
    def rover(index, epoch):
        slip_m = 37.0 * (index >= 27)
        return rover_bytes(epoch, [shifted(signal, phase_m=slip_m * at) for at, signal in enumerate(epoch.signals)])

    run = flight(rover=rover)
    assert max(run.ages_ms[27:]) <= 5000 and run.qualities[27:] == [DGNSS] * 13
    assert all(math.hypot(*error) < min(3 * math.hypot(*fix.sigma_m), 5) for error, fix, _ in run.errors())


def test_a_cold_start_in_slices_only_delays_the_first_fix():
    at_once, sliced = (flight(rate_hz=5, slices_per_s=slices).qualities for slices in (0, 22))
    assert 0 < sliced.count(NO_FIX) - at_once.count(NO_FIX) <= 10 and sliced[-10:] == [DGNSS] * 10
