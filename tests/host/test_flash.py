"""`tinyfix flash` and `replay --port` against unix MicroPython's REPL on a pseudo-terminal."""

import errno

import pytest
import serial

from board.wiring import terminal
from support import apart_m, needs_micropython, simulated, tinyfix
from tinyfix_host import repl
from tinyfix_host.commands import flash
from tinyfix_host.compiler import compile_firmware
from tinyfix_host.errors import UserError
from tinyfix_host.profiles import load_profiles


@needs_micropython
def test_flash_then_mend_then_run(board, tmp_path):
    port, folder = board
    words = "flash", "--port", port, "--board", "pico", "--no-reset"
    (folder / "main.py").write_text("print('mine')")
    (folder / "tinyfix.conf").write_text("# my note\nrate_hz = 10\n")
    assert "no tinyfix" in tinyfix("replay", __file__, "--port", port).stderr
    done = tinyfix(*words)
    assert done.returncode == 0 and "verified" in done.stderr, done.stderr
    assert (folder / "main.py.bak").read_text() == "print('mine')"
    assert (folder / "tinyfix.conf").read_text() == "# my note\nrate_hz = 10\n"

    # As an interrupted run, or an older release, leaves it.
    (folder / "main.py").unlink()
    (folder / "lib/tinyfix/engine.mpy").write_bytes(b"M")
    (folder / "lib/tinyfix/gnss.py").write_text("raise SystemExit")
    (folder / "lib/tinyfix/solve").mkdir()
    (folder / "lib/tinyfix/solve/algebra.mpy").write_bytes(b"M")
    assert "3 files copied" in tinyfix(*words, "--set", "systems=GE").stderr
    assert (folder / "tinyfix.conf").read_text() == "version = 1\n# my note\nrate_hz = 10\nsystems = GE\n"
    assert (folder / "main.py").exists() and not (folder / "lib/tinyfix/gnss.py").exists()
    assert not (folder / "lib/tinyfix/solve").exists()

    epochs = simulated(duration_s=10)[1]
    for end in ("rover", "base"):
        (tmp_path / end).write_bytes(b"".join(getattr(epoch, end) for epoch in epochs))
    replay = "replay", tmp_path / "rover", "--corrections", tmp_path / "base"
    assert apart_m(tinyfix(*replay, "--port", port).stdout, tinyfix(*replay).stdout) < 0.005
    assert (
        b'"board"'
        in tinyfix("bench", "--json", "--runtime=cpython", "--duration=2", "--one-band", "--port", port).stdout
    )


@needs_micropython
@pytest.mark.parametrize("board", [["-X", "heapsize=120K"]], indirect=True)
def test_a_board_with_too_little_heap_is_refused_and_left_as_it_was(board):
    port, folder = board
    done = tinyfix("flash", "--port", port, "--board", "pyboard")
    assert done.returncode == 1 and "frozen in" in done.stderr and not list(folder.iterdir())


def test_each_obstacle_gets_advice(monkeypatch):
    assert "is the device plugged in" in tinyfix("flash", "--port", "/no/such/port").stderr
    assert "nearest is rate_hz" in tinyfix("flash", "--port", "/no/such/port", "--set", "rate=5").stderr
    with terminal() as (_, mute):
        assert "no MicroPython answers" in tinyfix("flash", "--port", mute).stderr
    monkeypatch.setattr(repl.list_ports, "comports", list)
    with pytest.raises(UserError, match="no board found"):
        repl.find_port()

    def forbidden(*_, **__):
        raise serial.SerialException(errno.EACCES, "denied")

    monkeypatch.setattr(serial, "Serial", forbidden)
    with pytest.raises(UserError, match="dialout"):
        repl.open_serial("port", 9600)
    with pytest.raises(UserError, match="too old"):
        flash._architecture(0x1206, (1, 22, 0), load_profiles()["pico"])


@pytest.mark.parametrize("architecture", [None, "rv32imc", *sorted({p.architecture for p in load_profiles().values()})])
def test_the_firmware_compiles_for_every_processor(architecture):
    files = compile_firmware(architecture)
    assert bool(files["lib/tinyfix/core.mpy"][2] >> 2) == bool(architecture)
