"""What the engine sheds when the heap is short."""

from support import Flight, rover_bytes, simulated
from tinyfix.common.gnss import system_of_satellite
from tinyfix.engine import Engine
from tinyfix.fix import DGNSS
from tinyfix.pace import budget
from tinyfix.pace.shedding import Shedding
from tinyfix.settings import Settings


def flight_with(room_kb=None, kept_budget=None):
    engine = Engine(Settings())
    engine.budget = kept_budget or engine.budget
    if room_kb:
        engine.budget.note_free((1024 * room_kb + budget._RESERVE_BYTES) * engine.budget._scale)
    flight = Flight(simulated(duration_s=20, systems="GREC", satellites=40, bands=2)[1], engine=engine)
    assert flight.qualities[-10:] == [DGNSS] * 10 and flight.worst_m() < 5
    return flight


def test_further_bands_go_first():
    flight = flight_with(room_kb=60)
    counters = flight.engine.counters()
    assert counters["bands_shed"] and not counters["satellites_shed"] and len(flight.fixes[-1].used) > 36
    assert not flight.engine.rover.further and not flight.engine.sources.station.receiver.further


def test_then_the_weakest_satellites_go_with_their_ephemerides_and_base_signals():
    engine = flight_with(room_kb=28).engine
    used = engine.navigator.view.tracks
    assert 15 < len(used) == 40 - engine.counters()["satellites_shed"] < 25
    assert len(engine.store.by_satellite) < 25 and len(engine.sources.station.receiver.tracks) == len(used)
    left_out_dbhz = [cn0_dbhz for _, cn0_dbhz in engine._shedding.muted]
    assert sum(t.cn0_dbhz for t in used) / len(used) > sum(left_out_dbhz) / len(left_out_dbhz)


def test_a_short_list_takes_few_constellations():
    used = flight_with(room_kb=15).fixes[-1].used
    assert len(used) < 12 and len(set(map(system_of_satellite, used))) <= 2


def test_each_restart_after_a_memory_error_has_less():
    kept, sizes = budget.Budget(Settings()), []
    for _ in range(4):
        engine = flight_with(kept_budget=kept).engine
        sizes.append(len(engine.navigator.view.tracks) + len(engine.rover.further))
        budget.cut_back(kept)
    assert sizes == [80, 40, 30, 23]


def test_the_choice_of_satellites_is_reviewed_only_after_a_fix_has_left(monkeypatch):
    engine, events, review = Engine(Settings(max_satellites=12)), [], Shedding.review
    monkeypatch.setattr(Shedding, "review", lambda *arguments: events.append("review") or review(*arguments))
    engine.deliver = lambda fixes: events.append("fix")
    for epoch in simulated(satellites=20)[1]:
        events.append("epoch")
        engine.feed_rover(epoch.rover)
    before = [events[at - 1] for at, event in enumerate(events) if event == "review"]
    assert before[0] == "epoch" and set(before[1:]) == {"fix"} and len(before) >= 5


def test_those_left_out_are_decoded_only_for_a_review_and_stay_in_view():
    run = Flight(simulated(satellites=20)[1], max_satellites=12)
    assert 12 < run.engine.counters()["rover_signals"] / len(run.fixes) < 15
    assert {len(fix.in_view) for fix in run.fixes if fix.in_view} == {20}
    assert run.engine.counters()["satellites_left_out"] == 8


def test_those_left_out_come_back_when_the_chosen_are_lost():
    epochs = simulated(satellites=20)[1]
    chosen = Flight(epochs, max_satellites=12).fixes[29].used

    def rover(index, epoch):
        return rover_bytes(epoch, [s for s in epoch.signals if index < 30 or s.satellite not in chosen[:6]])

    run = Flight(epochs, rover=rover, max_satellites=12)
    assert [len(fix.used) for fix in run.fixes[29:32]] == [12, 6, 12]
