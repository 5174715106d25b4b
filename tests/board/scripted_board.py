"""Runs `main`, or the program in the first argument, on CPython, on a clock that only its own calls turn.

The `tinyfix` in the working folder is used. stdin has a list of time, UART and bytes. UART 2 is what a caster or a
second receiver sends. stdout gets all that the board writes.
"""

import ast
import contextlib
import gc
import sys
import time
from types import SimpleNamespace

script = ast.literal_eval(sys.stdin.read())
inboxes, now_ms = [b"", b"", b"ICY 200 OK\r\n"], 0


def sleep_ms(step_ms):
    global now_ms
    now_ms += step_ms
    if not script:
        raise KeyboardInterrupt
    while script and script[0][0] <= now_ms:
        _, number, data = script.pop(0)
        inboxes[number] += data


def nothing(*_, **__):
    pass


class Line:
    init = deinit = setblocking = connect = close = nothing

    def __init__(self, number=2, *_, **__):
        self._number = number

    def any(self):
        return len(inboxes[self._number])

    def read(self, count):
        data, inboxes[self._number] = inboxes[self._number][:count], inboxes[self._number][count:]
        return data or None

    def write(self, data):
        print(now_ms, self._number, bytes(data))
        return len(data)

    recv, send = read, write


class Mpu6050:
    """It answers to its name, and never has a sample."""

    __init__ = writeto_mem = nothing

    def readfrom_mem_into(self, _, register, into):
        into[0] = 0x68 * (register == 0x75)


class EmptySlot:
    """A card's bus and its pin, with no card."""

    __init__ = __call__ = write = OUT = nothing

    def readinto(self, into, idle):
        into[0] = idle


class Poll:
    """The console can always be written to, and nobody types."""

    def register(self, stream, _):
        self.poll = lambda _: stream is sys.stdout


sys.path.insert(0, "")
__import__("tinyfix.engine")  # It must choose its kernels before there is a stand-in for `micropython`.
wlan = SimpleNamespace(active=nothing, isconnected=lambda: True, ifconfig=lambda: ["127.0.0.1"] * 4)
sys.modules["machine"] = SimpleNamespace(UART=Line, I2C=Mpu6050, SPI=EmptySlot, Pin=EmptySlot, Timer=Line, freq=nothing)
sys.modules["micropython"] = SimpleNamespace(kbd_intr=nothing)
sys.modules["network"] = SimpleNamespace(WLAN=lambda _: wlan, STA_IF=0)
sys.modules["select"] = SimpleNamespace(poll=Poll, POLLIN=1, POLLOUT=4)
sys.modules["socket"] = SimpleNamespace(socket=Line, getaddrinfo=lambda *_: [[0]])
time.ticks_ms, time.ticks_diff, time.sleep_ms = lambda: now_ms, int.__sub__, sleep_ms
gc.threshold, gc.mem_free, gc.collect = nothing, lambda: 1 << 22, nothing

if len(sys.argv) > 1:
    with contextlib.suppress(KeyboardInterrupt):
        exec(compile(sys.argv[1], "program", "exec"))
else:
    __import__("tinyfix.board.boot").board.boot.main()
print(*sys.modules, file=sys.stderr)
