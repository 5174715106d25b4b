"""Every profile opens its hardware, on a `machine` that refuses what the real port does."""

import importlib
import sys
import time
from types import SimpleNamespace

import pytest

from board.port_rules import check_clock, check_interrupts, check_uart
from tinyfix.settings import Settings
from tinyfix_host.profiles import load_profiles

PLATFORMS = {"RP2040": "rp2", "RP2350": "rp2", "ESP32": "esp32", "ESP32S3": "esp32", "PYB": "pyboard"}


def problems_on(name, monkeypatch, **changes):
    profile, problems, clocks = load_profiles()[name], [], []
    platform = PLATFORMS[profile.machine.split()[-1]]
    machine = SimpleNamespace(
        UART=lambda number, baud, **options: check_uart(platform, options) or check_interrupts(platform, options),
        Pin=type("Pin", (), {"OUT": 1, "__init__": lambda *_: None}),
        freq=lambda hertz: check_clock(platform, hertz) or clocks.append((hertz, dict(machine.mem32))),
        mem32={},
    )
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "machine", machine)
        patch.setitem(sys.modules, "tinyfix.board.hal.pin_port", SimpleNamespace(PinPort=lambda *_: None))
        patch.setitem(sys.modules, "micropython", SimpleNamespace())
        patch.setattr(time, "ticks_ms", lambda: 0, raising=False)
        patch.setattr(time, "sleep_ms", int, raising=False)
        patch.setattr(sys.implementation, "_machine", profile.machine, raising=False)
        for module in ("hardware", "clock"):
            importlib.reload(importlib.import_module(f"tinyfix.board.hal.{module}"))
        boot = importlib.reload(importlib.import_module("tinyfix.board.boot"))
        patch.setattr(boot, "Console", object)
        patch.setattr(sys, "platform", platform)
        boot._Board(Settings(**{"correction_uart": "0,1,3"} | profile.settings | changes), problems)
    return problems, clocks


@pytest.mark.parametrize("corrections", ["autopilot", "uart", "ntrip"])
@pytest.mark.parametrize("name", load_profiles())
def test_the_uarts_open(name, corrections, monkeypatch):
    assert problems_on(name, monkeypatch, corrections=corrections) == ([], [])


def test_the_clock_is_set_or_its_refusal_is_named(monkeypatch):
    assert problems_on("pico", monkeypatch, cpu_mhz=200) == ([], [(200000000, {0x40064000: 0b1100 << 4 | 1})])
    assert problems_on("pico", monkeypatch, cpu_mhz=133) == ([], [(133000000, {})])
    assert problems_on("pico2", monkeypatch, cpu_mhz=200) == ([], [(200000000, {})])
    assert "cpu_mhz = 200 is refused" in problems_on("esp32", monkeypatch, cpu_mhz=200)[0][0]
