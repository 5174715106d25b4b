"""Runs main.py on unix MicroPython, with a `machine` whose UARTs are pseudo-terminals."""

import os
import select
import sys

from tinyfix.engine import Engine

sys.path.append(os.getenv("MAIN").rpartition("/firmware/")[0] + "/tests/board")
from port_rules import check_uart  # noqa: E402


class UART:
    def __init__(self, number, baud, **options):
        check_uart("esp32", options)
        self._file = open(os.getenv(f"UART{number}"), "r+b")  # noqa: SIM115
        self._poll = select.poll()
        self._poll.register(self._file, select.POLLIN)
        self._buffer = bytearray()
        self.write = self._file.write

    def init(self, baud, **options):
        pass

    def any(self):
        while len(self._buffer) < 2000 and self._poll.poll(0):
            self._buffer.extend(self._file.read(1))
        return len(self._buffer)

    def read(self, count):
        data, self._buffer = bytes(self._buffer[:count]), self._buffer[count:]
        return data


class Timer:
    def __init__(self, number):
        pass

    def init(self, **options):
        pass

    deinit = init


class Machine:
    Timer = Timer
    UART = UART
    Pin = int


def fail_once(*_):
    Engine._tidy = tidy
    raise ZeroDivisionError("planted")


if os.getenv("PLANT_FAULT"):
    tidy, Engine._tidy = Engine._tidy, fail_once
sys.modules["machine"] = Machine
with open(os.getenv("MAIN")) as main:
    exec(main.read())
