"""The main loop, on a clock that the test turns."""

from itertools import pairwise
from types import SimpleNamespace

import pytest
from pymavlink.dialects.v20 import common as mavlink

from board.scripted_module import ScriptedModule
from support import epochs_of, simulated
from tinyfix.board.loop import Loop
from tinyfix.settings import Settings


class Bench:
    """It is the loop's module port, its output and its clock."""

    overruns = 0

    def __init__(self, module, ms_per_satellite=0.0, wrap=bytes, **settings):
        self.module, self.now_ms, self.baud, self.sent = module, 0.0, 460800, []
        self._received, self._corrections, self._wrap, self._ms_per_satellite = b"", b"", wrap, ms_per_satellite
        self._epochs, self._next = simulated(rate_hz=5, duration_s=45, satellites=16)[1], 0
        self.is_powered, self.warm = True, self._epochs[0].navigation
        output = SimpleNamespace(send=self._hear, backlog_ms=lambda: 0)
        self.loop = Loop(Settings(**settings), self, self._poll, [output], lambda: int(self.now_ms))

    def _hear(self, data):
        self.sent.append((self.now_ms, bytes(data)))
        return True

    def _poll(self, now_ms, gga):
        data, self._corrections = self._corrections, b""
        return data and self._wrap(data)

    def set_baud(self, baud):
        self.baud = baud

    def waiting(self):
        return len(self._received)

    def read(self):
        data, self._received = self._received[:512], self._received[512:]
        return data

    def send(self, data):
        if self.module and self.baud == self.module.baud:
            answer = self.module.answer(data)
            self._received += answer * (self.baud == self.module.baud)
        return True

    def run(self, until_s):
        while self.now_ms < 1000 * until_s:
            while self._next * 200 <= self.now_ms:
                epoch, self._next = self._epochs[self._next], self._next + 1
                self._corrections += epoch.base
                if self.is_powered and (not self.module or (self.module.sends_raw and self.baud == self.module.baud)):
                    self._received, self.warm = self._received + self.warm + epoch.rover, b""
            last_fix, engine = self.loop.fix, self.loop.engine
            self.now_ms += 0 if self.loop.step() else 4
            if self.loop.fix is not last_fix and self.loop.fix.utc_ms:
                self.now_ms += self._ms_per_satellite * len(engine.navigator.view.tracks)
        return self

    @property
    def text(self):
        return b"".join(data for _, data in self.sent)

    def status(self):
        return self.text.split(b"$PTFXS,")[-1].split(b"*")[0].decode().split(",")


@pytest.mark.parametrize(
    ("model", "baud"),
    [
        ("NEO-M8T", 9600),
        ("ZED-F9P", 38400),
        ("ZED-X20P", 57600),
        ("LC29H", 115200),
        ("LG290P", 460800),
        ("UM980", 115200),
    ],
)
def test_a_module_is_found_and_set_up_again_after_a_restart(model, baud):
    bench = Bench(ScriptedModule(model, baud, deaf_to=1)).run(20)
    assert bench.loop.fix.quality == 2 and bench.module.period_ms == 200 and model.encode() in bench.text
    bench.module.restart()
    assert bench.run(22).loop.fix.quality == 0
    assert bench.run(40).loop.fix.quality == 2 and bench.text.count(b"raw output is on") == 2


@pytest.mark.parametrize("model", ["NEO-M8N", "NEO-M9N"])
def test_a_module_with_no_raw_output_is_named(model):
    assert f"u-blox {model} has no raw output".encode() in Bench(ScriptedModule(model, 9600)).run(12).text


def test_no_module_is_said_and_one_that_only_sends_is_used():
    silent = Bench(None)
    silent.is_powered = False
    assert b"no GNSS module answers" in silent.run(12).text
    deaf = Bench(None).run(12)
    assert b"answers no command" in deaf.text and deaf.loop.fix.quality == 2


def test_no_fix_keeps_coming_when_the_module_falls_silent():
    bench = Bench(None, module_setup=False).run(5)
    bench.is_powered, before = False, len(bench.sent)
    times_ms = [time_ms for time_ms, data in bench.run(10).sent[before:] if b"RMC" in data]
    assert times_ms[0] < 5600 and max(b - a for a, b in pairwise(times_ms)) < 215
    assert {epoch.quality for _, data in bench.sent[before + 1 :] for epoch in epochs_of(data)} == {0}
    assert bench.status()[-1] == "no data"


def latencies_s(bench):
    start_s = 10 * 3600 + 20 * 60 - 18
    return [ms / 1000 - (e.day_s - start_s) for ms, data in bench.sent for e in epochs_of(data) if e.quality]


def test_a_slow_board_uses_fewer_satellites_and_never_sends_an_old_fix_as_valid():
    bench = Bench(None, ms_per_satellite=16, module_setup=False).run(44)
    assert len(latencies_s(bench)) > 100 and max(latencies_s(bench)) < 0.25
    epochs, dropped, damaged, *_, left_out = map(int, bench.status()[:7])
    assert 0 < dropped < 0.3 * epochs and damaged == 0 and left_out > 0


def test_an_epoch_that_has_waited_is_sent_as_no_fix():
    bench = Bench(None, module_setup=False).run(5.1)
    bench.now_ms += 390  # The board stalls, as in a write to its flash.
    assert bench.run(5.5).loop.fix.reason == "too late"
    assert bench.run(7).loop.fix.quality == 2 and max(latencies_s(bench)) < 0.25


def test_mavlink_both_ways():
    link = mavlink.MAVLink(None)

    def wrap(data):
        parts = (data[at : at + 180] for at in range(0, len(data), 180))
        return b"".join(link.gps_rtcm_data_encode(0, len(part), part.ljust(180, b"\0")).pack(link) for part in parts)

    messages = link.parse_buffer(Bench(None, wrap=wrap, module_setup=False, protocol="mavlink").run(4).text)
    assert messages[-1].fix_type == 4 and messages[-1].lat == pytest.approx(473977000, abs=300)
    assert 4 <= sum(message.get_type() == "HEARTBEAT" for message in messages) <= 5
