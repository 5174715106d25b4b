"""At a low rate, a board under a full sky solves the code only every few seconds, while all is well."""

import math

from support import Flight, rms, rover_bytes, shifted, simulated
from tinyfix.engine import Engine
from tinyfix.fix import DGNSS
from tinyfix.settings import Settings


def flight(satellites=30, on_a_board=True, rover=None, **settings):
    engine = Engine(Settings(**settings))
    if on_a_board:
        engine.navigator.run_on_a_board(1)
    ages_ms, delivered = [], []
    engine.deliver = lambda fixes: (ages_ms.append(engine.navigator.estimate.since_code_ms), delivered.extend(fixes))
    run = Flight(simulated(systems="GREC", satellites=satellites)[1], rover=rover, engine=engine)
    run.fixes, run.qualities, run.ages_ms = delivered, [fix.quality for fix in delivered], ages_ms
    return run


def solved(flight):
    """The epochs that have a code position of their own."""
    return [index for index, age_ms in enumerate(flight.ages_ms) if age_ms == 0]


def test_the_code_is_solved_every_five_seconds_at_no_cost():
    board, desk = flight(), flight(on_a_board=False)
    assert 4 <= len([index for index in solved(board) if index >= 20]) <= 5
    assert board.qualities[-20:] == [DGNSS] * 20
    board_m, desk_m = (rms(math.hypot(*error) for error, _, _ in list(f.errors())[-20:]) for f in (board, desk))
    assert board_m < desk_m + 0.1


def test_the_velocity_is_as_good_in_turns():
    pairs = list(zip(flight().fixes, flight(on_a_board=False).fixes, strict=True))[-20:]
    assert max(math.dist(board.velocity_m_s, desk.velocity_m_s) for board, desk in pairs) < 0.1


def test_every_epoch_is_solved_on_a_desktop_under_a_thin_sky_with_no_filter_and_for_residuals():
    for run in (flight(on_a_board=False), flight(satellites=20), flight(filter=False), flight(residuals=True)):
        assert solved(run)[-20:] == list(range(20, 40))


def test_the_code_is_solved_at_once_when_the_carrier_breaks():
    waiting = next(index for index in range(25, 35) if index not in solved(flight()))

    def rover(index, epoch):
        if index < waiting:
            return epoch.rover
        return rover_bytes(epoch, [shifted(signal, phase_m=37.0 * at) for at, signal in enumerate(epoch.signals)])

    run = flight(rover=rover)
    assert waiting in solved(run) and run.worst_m() < 5
