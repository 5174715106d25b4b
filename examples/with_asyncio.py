"""tinyfix beside other asyncio tasks, which on a Pico never wait for more than 100 ms."""

import asyncio
import time

from machine import UART

from tinyfix.board.cooperative import SteppedEngine
from tinyfix.board.module.driver import Module
from tinyfix.settings import Settings

# The Pico's profile. `slices_per_s` is what cuts a cold start into short steps.
settings = Settings(max_satellites=30, max_bands=2, second_band_code=False, code_interval_s=2, slices_per_s=20)
module, radio = Module(settings), UART(1, 57600, rxbuf=2048)
engine = SteppedEngine(settings)


async def navigate() -> None:
    for _ in module.set_up():
        await asyncio.sleep(0.004)
    while True:
        engine.feed_corrections(radio.read(255) or b"")
        data = module.read()
        await asyncio.sleep(0 if data else 0.004)
        for fix in engine.steps(data):
            if fix:
                print(fix)
            await asyncio.sleep(0)


async def other_work() -> None:
    longest_ms = 0
    while True:
        then = time.ticks_ms()
        await asyncio.sleep(0)
        waited_ms = time.ticks_diff(time.ticks_ms(), then)
        if waited_ms > longest_ms:
            longest_ms = waited_ms
            print("longest wait, ms:", longest_ms)


async def main() -> None:
    await asyncio.gather(navigate(), other_work())


asyncio.run(main())
