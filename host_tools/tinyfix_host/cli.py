"""The `tinyfix` command."""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from tinyfix import __version__
from tinyfix.settings import SettingError

from .errors import UserError, say, without_secrets

COMMANDS = {
    "replay": "run a recording through the firmware, and print its NMEA",
    "ppk": "solve a flight with hindsight, and place its pictures",
    "inspect": "tell what a log holds, and what it lacks for a fix",
    "survey": "find where a still antenna stands, such as a base's",
    "convert": "write a log as RINEX 3",
    "simulate": "write a simulated rover, base and truth",
    "demo": "simulate a flight, and compare SPP, DGNSS, smoothed DGNSS and RTK",
    "flash": "put the firmware and its settings on a board",
    "image": "build MicroPython with tinyfix frozen in",
    "monitor": "run the engine here, live from a serial port",
    "shift": "correct an NMEA log by the error of a base's",
    "plan": "predict the satellites in view and the dilution of precision",
    "bench": "time the engine on each runtime",
    "faults": "inject faults into a recording, and check the protection levels",
    "settings": "list the settings, or check a settings file",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized") and any(re.search("password|ntrip", word) for word in sys.argv):
            message = "unrecognized arguments; --set takes KEY=VALUE as one word, so quote a value that has spaces"
        super().error(without_secrets(message))


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="tinyfix",
        description="GNSS positioning on stock MicroPython.",
        epilog="example: tinyfix replay rover.ubx --corrections base.rtcm3 -o track.nmea",
    )
    parser.add_argument("--version", action="version", version=f"tinyfix {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, formatter_class=argparse.RawDescriptionHelpFormatter)
        if name == chosen:  # the others' imports would only slow the start
            module = import_module(f".commands.{name}", __package__)
            command.description, command.epilog = module.__doc__, f"example:\n  {module.EXAMPLE}"
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _attach_negative_values(words: Sequence[str]) -> list[str]:
    """argparse takes `-3817681.1,3562839.4,...` for an option, unless it is joined to its own."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-[\d.]+\s*,", word):
            joined[-1] += "=" + word
        else:
            joined.append(word)
    return joined


def main(words: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the locale cannot spell is no reason to stop
    words = _attach_negative_values(sys.argv[1:] if words is None else words)
    arguments = build_parser(words[0] if words else None).parse_args(words)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except (UserError, SettingError) as error:
        say(str(error))
        return error.status if isinstance(error, UserError) else 1
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except BrokenPipeError:
        # The reader has had enough. Keep Python from complaining as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        say(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    return 1
