"""Six simulated hours of the linked firmware on unix MicroPython, with a capped heap: `python tools/soak.py [HOURS]`.

Prints the heap after a collection every ten minutes. It must end where it stood after the first ten.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tinyfix.harness.records import CORRECTIONS, ROVER
from tinyfix_host.compiler import compile_firmware
from tinyfix_host.inputs.feed import Delivery
from tinyfix_host.runtimes import micropython
from tinyfix_host.runtimes.process import pipe_through
from tinyfix_host.simulator.scenario import Scenario, Simulation

# Twice a Pico's 238 KB: pointers, and the heap's blocks, are twice as wide on a 64-bit machine.
HEAP = "476K"
PROGRAM = """
import gc
sys.path[0] = {!r}
from tinyfix.engine import Engine
from tinyfix.settings import Settings
from tinyfix.wire.nmea import NmeaWriter
engine, writer, read, epochs, dgnss = Engine(Settings(second_band=False)), NmeaWriter(), sys.stdin.buffer.read, 0, 0
sys.stdin.buffer.readline()
while (head := read(3))[1:] != bytes(2):
    data = read(head[1] << 8 | head[2])
    for fix in (engine.feed_rover(data) if head[0] == {} else engine.feed_corrections(data)) or ():
        writer.sentences(fix)
        epochs, dgnss = epochs + 1, dgnss + (fix.quality == 2)
        if not epochs % 600:
            gc.collect()
            print(epochs // 60, gc.mem_alloc(), engine.counters()["ephemerides"], dgnss)
"""


def soak(hours: float) -> Iterator[list[int]]:
    """Rows of minute, heap in bytes, satellites with an ephemeris, and DGNSS epochs."""
    scenario = Scenario(duration_s=3600 * hours + 1, rate_hz=1, path="static", systems="GREC")
    deliveries = (
        Delivery(channel, data, epoch.time_ms)
        for epoch in Simulation(scenario).epochs()
        for channel, data in ((CORRECTIONS, epoch.base), (ROVER, epoch.rover))
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, content in compile_firmware(None).items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        command = micropython.command(PROGRAM.format(f"{folder}/lib", ROVER), HEAP)
        for line in pipe_through("MicroPython", command, micropython.records(deliveries, {})):
            yield list(map(int, line.split()))


if __name__ == "__main__":
    print("minute heap_bytes with_ephemeris dgnss_epochs")
    for row in soak(float(sys.argv[1]) if sys.argv[1:] else 6):
        print(*row, flush=True)
