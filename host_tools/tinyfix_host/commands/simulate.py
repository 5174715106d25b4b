"""Write a seeded rover (UBX), its base (RTCM 3) and the true path, with noise, multipath,
ionosphere and cycle slips."""

import argparse
import math
from datetime import datetime
from pathlib import Path

from ..errors import UserError, say
from ..geodesy import to_geodetic
from ..options import between, place
from ..output import own_files
from ..simulator import paths
from ..simulator.files import FILE_NAMES, file_names, write_simulation
from ..simulator.scenario import Scenario

EXAMPLE = "tinyfix simulate -o flight --path aerobatic --duration 120 --rate 10"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    usual = Scenario()
    parser.add_argument("-o", "--output", default="simulation", metavar="FOLDER", help=f"for {', '.join(FILE_NAMES)}")
    parser.add_argument("--force", action="store_true", help="replace files that tinyfix did not write")
    parser.add_argument("--seed", type=int, default=usual.seed)
    parser.add_argument("--duration", type=between(1, 86400), default=usual.duration_s, metavar="S")
    parser.add_argument("--rate", type=between(0.02, 20), default=usual.rate_hz, metavar="HZ")
    parser.add_argument("--path", choices=paths.NAMES, default=usual.path)
    parser.add_argument("--start", metavar="LAT,LON,HEIGHT", help="where the path starts")
    parser.add_argument(
        "--time", type=datetime.fromisoformat, default=usual.gps_time, metavar="ISO", help="GPS time of the start"
    )
    parser.add_argument("--systems", default=usual.systems, help="letters from GREC")
    parser.add_argument(
        "--satellites", type=between(1, 64, int), metavar="N", help="so many in view, instead of whole constellations"
    )
    parser.add_argument("--bands", type=int, choices=(1, 2), default=usual.bands)
    parser.add_argument("--noise", type=between(0, 10), default=usual.noise, help="1 is a low-cost receiver")
    parser.add_argument(
        "--slips", type=between(0, 3600), default=usual.slips_per_hour, metavar="PER_HOUR", help="on each signal"
    )
    parser.add_argument("--msm", type=int, choices=(4, 5, 6, 7), default=usual.msm)
    parser.add_argument(
        "--baseline", type=between(0, 100), default=0.0, metavar="M", help="put the base on the vehicle, this far aft"
    )
    parser.add_argument(
        "--second-antenna", type=between(0, 100), default=0.0, metavar="M", help="add a third receiver, this far aft"
    )
    for name, effect in (("jamming", "weaken its signals by 12 dB"), ("spoofing", "make its ranges leap 200 m east")):
        purpose = f"attack the rover after so many seconds: {effect}"
        parser.add_argument(f"--{name}", type=between(0, 86400), default=math.inf, metavar="S", help=purpose)
    parser.add_argument(
        "--drag",
        type=between(0, 50),
        default=0.0,
        metavar="M_S2",
        help="the spoofer drags so quickly, and does not leap",
    )
    parser.add_argument("--imu", action="store_true", help="add an inertial sensor at the antenna, as imu.csv")
    parser.add_argument(
        "--tunnel", type=between(0, 86400), nargs=2, default=(0, 0), metavar="S", help="no signals from, and until"
    )


def run(arguments: argparse.Namespace) -> int:
    systems = "".join(letter for letter in "GREC" if letter in arguments.systems.upper())
    if not systems or set(arguments.systems.upper()) - set(systems):
        raise UserError("--systems takes letters from GREC")
    if (arguments.satellites or 0) > 24 * len(systems):
        raise UserError("--satellites allows at most 24 for each of --systems")
    if not 2007 <= arguments.time.year < 2078:
        raise UserError("--time must lie between 2007 and 2077")
    scenario = Scenario(
        seed=arguments.seed,
        duration_s=arguments.duration,
        rate_hz=arguments.rate,
        path=arguments.path,
        start=to_geodetic(place(arguments.start)) if arguments.start else Scenario.start,
        gps_time=arguments.time.replace(tzinfo=None),
        systems=systems,
        satellites=arguments.satellites,
        bands=arguments.bands,
        noise=arguments.noise,
        slips_per_hour=arguments.slips,
        msm=arguments.msm,
        jamming_from_s=arguments.jamming,
        spoofing_from_s=arguments.spoofing,
        drag_m_s2=arguments.drag,
        tunnel_s=(min(arguments.tunnel), max(arguments.tunnel)),
        has_imu=arguments.imu,
        baseline_m=arguments.baseline,
        second_antenna_m=arguments.second_antenna,
        base_interval_s=1 / arguments.rate if arguments.baseline else Scenario.base_interval_s,
    )
    with own_files(Path(arguments.output), file_names(scenario), arguments.force):
        say("wrote " + ", ".join(map(str, write_simulation(scenario, Path(arguments.output)))))
    return 0
