"""Six simulated hours on unix MicroPython with a capped heap: `python tools/soak.py [HOURS]`.

Prints the heap after a collection every ten minutes. It must end where it stood after the first ten.
"""

import sys

from tinyfix.board.records import CORRECTIONS, ROVER
from tinyfix_host.inputs.feed import Delivery
from tinyfix_host.runtimes import micropython
from tinyfix_host.runtimes.process import pipe_through
from tinyfix_host.simulator.scenario import Scenario, Simulation

# Twice a Pico's 238 KB: pointers, and the heap's blocks, are twice as wide on a 64-bit machine.
HEAP = "476K"
PROGRAM = """
import gc
from tinyfix.board.records import serve
from tinyfix.board.replay import Replay
class Watched(Replay):
    dgnss = 0
    def _sentences(self, fixes):
        engine = self.engine
        for fix in fixes:
            self._writer.position_sentences(fix)
            self.dgnss += fix.quality == 2
            if engine.rover_stream.sink.epochs % 600 == 0:
                gc.collect()
                minute = engine.rover_stream.sink.epochs // 60
                print(minute, gc.mem_alloc(), len(engine.rover.seen), len(engine.store.by_satellite), self.dgnss)
        return b""
serve(sys.stdin.buffer, sys.stdout.buffer, Watched)
"""


def soak(hours: float) -> list[list[int]]:
    """Rows of minute, heap in bytes, satellites tracked, satellites with an ephemeris, and DGNSS epochs."""
    scenario = Scenario(duration_s=3600 * hours + 1, rate_hz=1, path="static", systems="GREC")
    deliveries = (
        Delivery(channel, data, epoch.time_ms)
        for epoch in Simulation(scenario).epochs()
        for channel, data in ((CORRECTIONS, epoch.base), (ROVER, epoch.rover))
    )
    records = micropython.records(deliveries, {"second_band": False})
    lines = pipe_through("MicroPython", micropython.command(PROGRAM, HEAP), records)
    return [list(map(int, line.split())) for line in lines if line[:1] != b"#"]


if __name__ == "__main__":
    print("minute heap_bytes tracked with_ephemeris dgnss_epochs")
    for row in soak(float(sys.argv[1]) if sys.argv[1:] else 6):
        print(*row)
