"""Correct an NMEA log by the error of a base receiver's, for receivers that have no raw output.

A fix is moved, and marked as DGNSS, only if GSA shows that both used the same satellites.
All else is passed on as it is. Exit status: 1 if no fix could be moved.
"""

import argparse

from ..analysis.position_domain import MOVED, Shifter
from ..analysis.sentences import bursts
from ..errors import UserError, say
from ..inputs.source import Source
from ..options import between, whole_place
from ..output import refuse_overwriting, replacing

EXAMPLE = "tinyfix shift rover.nmea base.nmea --base-position 47.3977,8.5456,490.2 -o corrected.nmea"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rover", metavar="ROVER", help="NMEA with GGA and GSA; - for stdin")
    parser.add_argument("base", metavar="BASE", help="the same, from a receiver that stands still")
    parser.add_argument(
        "--base-position", required=True, metavar="PLACE", help="its true place: LAT,LON,HEIGHT or ECEF X,Y,Z"
    )
    parser.add_argument(
        "--max-age", type=between(0.001, 60), default=1.0, metavar="S", help="most time between two fixes that pair"
    )
    parser.add_argument("-o", "--output", metavar="FILE")


def run(arguments: argparse.Namespace) -> int:
    refuse_overwriting([arguments.output], [arguments.rover, arguments.base])
    if arguments.rover == arguments.base:
        raise UserError("the rover and the base must be two logs")
    true_m, rover, base = whole_place(arguments.base_position), Source(arguments.rover), Source(arguments.base)
    shifter = Shifter(bursts(base), true_m, arguments.max_age)
    if not shifter.base:
        raise UserError(f"{base.name} holds no GGA with a fix")
    with replacing(arguments.output) as file:
        for burst in bursts(rover):
            file.write("".join(shifter.lines_for(burst)).replace("\n", "\r\n").encode())
        if not shifter.outcomes:
            raise UserError(f"{rover.name} holds no GGA with a fix")
        moved = shifter.outcomes.pop(MOVED, 0)
        left = "".join(f"; {count} left alone: {why}" for why, count in shifter.outcomes.most_common())
        if not moved:
            raise UserError(f"no fix was moved{left}")
    say(f"{moved} fixes moved{left}")
    return 0
