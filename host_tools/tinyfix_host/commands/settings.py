"""Print a settings file that explains every setting, or check one."""

import argparse

from .. import settings_text
from ..errors import say
from ..inputs.source import read_text
from ..options import settings_in

EXAMPLE = "tinyfix settings > tinyfix.conf"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="check this file, and print what it sets")
    parser.add_argument("--markdown", action="store_true", help="print the manual's tables")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.file:
        print(settings_text.markdown() if arguments.markdown else settings_text.template(), end="")
        return 0
    for name, value in sorted(settings_in(arguments.file, read_text(arguments.file)).items()):
        print(f"{name} = {'(hidden)' if name.endswith('password') else settings_text.show(value)}")
    say("the file is in order")
    return 0
