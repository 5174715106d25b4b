"""The saved state, and the recorder's limits, with a card that the test stands in for."""

import sys
from types import SimpleNamespace

import pytest

from board.bench import Bench
from support import Flight, simulated
from tinyfix.board.log.recorder import Recorder
from tinyfix.board.log.warm_start import WarmStart
from tinyfix.common.gpstime import DAY_MS, WEEK_MS
from tinyfix.engine import Engine
from tinyfix.settings import Settings
from tinyfix.sky.ephemeris import inherit


def saved(store):
    content = bytearray(8000)

    def write_state(at, data, is_last):
        content[at : at + len(data)] = data

    start = WarmStart(SimpleNamespace(saved_state=b"", write_state=write_state))
    while start.save_some(store, 10000):
        pass
    return bytes(content)


def woken(state, later_ms):
    engine, start = Engine(), WarmStart(SimpleNamespace(saved_state=state))
    assert not start.next_frame(engine.store)
    time_ms = simulated()[1][2].time_ms + later_ms
    engine.store.calendar.set_time(time_ms % WEEK_MS)
    engine.store.calendar.set_week(time_ms // WEEK_MS)
    while frame := start.next_frame(engine.store):
        engine.feed_corrections(frame)
    return engine.store


def test_all_that_is_healthy_comes_back():
    store = Flight(simulated()[1][:3]).engine.store
    sick, *sound = store.by_satellite
    store.withdraw(sick)
    again = woken(saved(store), 60000)
    assert list(again.by_satellite) == sound and again.klobuchar == store.klobuchar
    assert again.calendar.broadcast_leap_s == 18
    assert all(again.by_satellite[each][0].fields == store.by_satellite[each][0].fields for each in sound)
    inherit(restarted := Engine().store, store)
    assert restarted.klobuchar == store.klobuchar and not restarted.has_healthy_band(sick << 3)


@pytest.mark.parametrize("later_ms", [-60000, 5 * 3600000, DAY_MS, WEEK_MS])
def test_stale_state_is_ignored(later_ms):
    assert not woken(saved(Flight(simulated()[1][:3]).engine.store), later_ms).by_satellite


def test_damage_costs_only_what_it_touches():
    store = Flight(simulated()[1][:3]).engine.store
    state = saved(store)
    for at, count in ((0, 0), (4, 0), (100, len(store.by_satellite) - 1)):
        assert len(woken(state[:at] + bytes((state[at] ^ 4,)) + state[at + 1 :], 1000).by_satellite) == count


def test_a_logger_that_takes_nothing_costs_no_fix_and_is_reported(monkeypatch):
    stuck = SimpleNamespace(backlog_ms=lambda: 999, send=len)
    monkeypatch.setitem(sys.modules, "tinyfix.board.hal.hardware", SimpleNamespace(Uart=lambda *_: stuck))
    bench = Bench(None, module_setup=False)
    recorder = Recorder(Settings(log="uart", log_bus="2"), lambda: int(bench.now_ms))
    recorder.attach(bench.loop)
    for tenth in range(1, 90):
        bench.run(tenth / 10)
        recorder.step(True)
    assert bench.loop.fix.quality == 2 and "log: too slow; " in bench.messages()
