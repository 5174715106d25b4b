"""tinyfix as a library, inside your own firmware."""

from machine import UART

from tinyfix.engine import Engine
from tinyfix.settings import Settings

module, radio = UART(0, 460800, rxbuf=4096), UART(1, 57600, rxbuf=2048)
engine = Engine(Settings(systems="GE", second_band=False))
while True:
    engine.feed_corrections(radio.read() or b"")
    for fix in engine.feed_rover(module.read() or b""):
        print(fix.quality, fix.latitude_ndeg, fix.longitude_ndeg, fix.height_m, fix.reason)
