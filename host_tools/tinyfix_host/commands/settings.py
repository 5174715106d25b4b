"""Print a settings file that explains every setting, or check one."""

import argparse

from .. import settings_text
from ..errors import UserError, say
from ..inputs.source import read_text
from ..options import settings_in
from ..profiles import load_profiles

EXAMPLE = "tinyfix settings > tinyfix.conf"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="check this file, and print what it sets")
    parser.add_argument("--board", choices=list(load_profiles()), default="pico", help="the board that it is for")
    parser.add_argument("--markdown", action="store_true", help="print the manual's tables")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.file:
        print(settings_text.markdown() if arguments.markdown else settings_text.template(), end="")
        return 0
    text = read_text(arguments.file)
    for name, value in sorted(settings_in(arguments.file, text).items()):
        print(f"{name} = {settings_text.show_safely(name, value)}")
    profile = load_profiles()[arguments.board].settings
    if problems := settings_text.board_problems(text, profile):
        raise UserError(f"{arguments.file}, with --board {arguments.board}: " + "; ".join(problems))
    for finding in settings_text.board_warnings(text, profile) or ["the file is in order"]:
        say(finding)
    return 0
