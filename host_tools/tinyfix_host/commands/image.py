"""Build MicroPython with tinyfix frozen in, so that its code takes flash instead of heap. It needs cmake
and the arm-none-eabi compiler. Copy the file to the Pico as you would MicroPython's own, and then run
`tinyfix flash`."""

import argparse
from pathlib import Path

from ..errors import say
from ..image.build import build_image
from ..output import replacing
from ..profiles import load_profiles

EXAMPLE = "tinyfix image --board pico -o tinyfix.uf2"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", required=True, choices=list(load_profiles()))
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the .uf2 file to write")
    parser.add_argument(
        "--source", type=Path, metavar="FOLDER", help="a MicroPython source tree; Debian's packages if not given"
    )


def run(arguments: argparse.Namespace) -> int:
    profile = load_profiles()[arguments.board]
    with replacing(arguments.output) as file:
        file.write(build_image(profile, arguments.source))
    say(f"{arguments.output} is ready: hold BOOTSEL as you plug the {profile.title} in, and copy it there")
    return 0
