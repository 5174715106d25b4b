import os
import select
import subprocess
import threading
from contextlib import suppress

import pytest

from board.wiring import terminal
from support import tinyfix
from tinyfix_host.runtimes import micropython


@pytest.fixture(scope="session")
def flight(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flight")
    assert tinyfix("simulate", "-o", folder, "--duration", 40, "--rate", 2).returncode == 0
    return folder / "rover.ubx", folder / "base.rtcm3", folder / "truth.csv"


@pytest.fixture
def board(tmp_path, request):
    """The port's name, and the folder that stands for the board's flash."""
    (folder := tmp_path / "flash").mkdir()
    with terminal() as (inner, inner_name), terminal() as (outer, outer_name), open(inner_name, "r+b", 0) as console:
        stopped = threading.Event()

        def cable():
            with suppress(OSError):
                while not stopped.is_set():
                    for end in select.select([inner, outer], [], [], 0.1)[0]:
                        data = os.read(end, 4096)
                        while data:
                            data = data[os.write(inner + outer - end, data) :]

        environment = os.environ | {"MICROPYPATH": ".frozen:lib", "HOME": str(tmp_path)}
        command = micropython.find() + getattr(request, "param", [])
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=console,
            stdout=console,
            stderr=console,
        )
        (thread := threading.Thread(target=cable, daemon=True)).start()
        yield outer_name, folder
        stopped.set()
        process.kill()
        process.wait()
        thread.join(1)
