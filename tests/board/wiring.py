"""Pseudo-terminals, and a module that sends a simulation down one in real time."""

import os
import select
import socket
import threading
import time
import tty
from contextlib import contextmanager, suppress

from board.scripted_module import ScriptedModule
from support import simulated


@contextmanager
def terminal():
    """Our end, and the name of the other."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    try:
        yield ours, os.ttyname(theirs)
    finally:
        os.close(ours)
        os.close(theirs)


def available(descriptor, wait_s=0.0):
    return os.read(descriptor, 65536) if select.select([descriptor], [], [], wait_s)[0] else b""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def live_module(descriptor, send_corrections):
    """A static F9P at 5 Hz. Gives the true position."""
    simulation, epochs = simulated(rate_hz=5, duration_s=60, path="static", satellites=12)
    module, stopped = ScriptedModule("ZED-F9P", 38400), threading.Event()

    def play():
        with suppress(OSError):
            for index, epoch in enumerate(epochs):
                until_s = time.monotonic() + 0.2
                while (left_s := until_s - time.monotonic()) > 0:
                    os.write(descriptor, module.answer(available(descriptor, left_s)))
                if stopped.is_set():
                    return
                if module.sends_raw:
                    send_corrections(epoch.base and epochs[0].base[:25] + epoch.base)
                    os.write(descriptor, epochs[0].navigation * (index % 10 == 0) + epoch.rover)

    player = threading.Thread(target=play, daemon=True)
    player.start()
    try:
        yield epochs[0].truth[:3]
    finally:
        stopped.set()
        player.join(1)
