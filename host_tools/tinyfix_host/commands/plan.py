"""Predict the satellites in view and the dilution of precision at a place, from ephemerides.
It reaches as far as they are valid: some hours around their reference times."""

import argparse
import math
from datetime import UTC, datetime
from pathlib import Path

from tinyfix.config.check import checked
from tinyfix.settings import Settings

from ..analysis.geometry import Geometry, directions, geometry, positions
from ..errors import UserError
from ..geodesy import calendar_ms, gps_to_utc, utc_to_gps_ms
from ..inputs.warm_start import WarmStart
from ..options import between, place
from ..output import refuse_overwriting, replacing

EXAMPLE = "tinyfix plan brdc.nav --at 43.3,-1.9 --hours 2 --systems G --systems GE --plot plan.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("nav", nargs="+", metavar="NAV", help="a RINEX navigation file, or a log with ephemerides")
    parser.add_argument("--at", required=True, metavar="LAT,LON[,HEIGHT]", help="the place; or ECEF X,Y,Z")
    parser.add_argument(
        "--base", metavar="LAT,LON[,HEIGHT]", help="the baseline's other end, for RDOP; by default the same place"
    )
    parser.add_argument(
        "--start",
        type=datetime.fromisoformat,
        metavar="ISO",
        help="UTC; by default the span is centred on the ephemerides",
    )
    parser.add_argument("--hours", type=between(0, 168), default=2.0)
    parser.add_argument("--step", type=between(0.1, 1440), default=10.0, metavar="MINUTES")
    parser.add_argument("--systems", action="append", metavar="LETTERS", help="from GRECJI; repeat it to compare mixes")
    parser.add_argument("--mask", type=between(0, 89), default=10.0, metavar="DEG")
    parser.add_argument("--plot", metavar="FILE", help="write a plot, as .png, .svg or .pdf")


def run(arguments: argparse.Namespace) -> int:
    refuse_overwriting([arguments.plot], arguments.nav)
    if arguments.plot and Path(arguments.plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise UserError("--plot takes a name that ends in .png, .svg or .pdf")
    rover_m = place(arguments.at)
    base_m = place(arguments.base) if arguments.base else rover_m
    mixes = [checked("systems", letters) for letters in arguments.systems or ["GRECJ"]]
    warm_start = WarmStart(arguments.nav, Settings())
    times_ms = _times_ms(arguments, warm_start)
    skies = list(positions(warm_start, times_ms))
    if not any(skies):
        raise UserError(
            f"no ephemeris is valid then; they lie around {gps_to_utc(warm_start.middle_ms() or 0):%Y-%m-%dT%H:%M} UTC"
        )
    tables = {
        mix: [geometry(*(directions(sky, end_m, mix, arguments.mask) for end_m in (rover_m, base_m))) for sky in skies]
        for mix in mixes
    }
    moments = [gps_to_utc(time_ms) for time_ms in times_ms]
    _print(moments, tables, arguments.mask)
    if arguments.plot:
        _plot(moments, tables, arguments.plot)
    return 0


def _times_ms(arguments: argparse.Namespace, warm_start: WarmStart) -> range:
    span_ms, step_ms, start = round(3.6e6 * arguments.hours), round(6e4 * arguments.step), arguments.start
    if start:
        start_ms = calendar_ms(start.astimezone(UTC).replace(tzinfo=None) if start.tzinfo else start)
    elif (middle_ms := warm_start.middle_ms()) is None:
        raise UserError("these ephemerides carry no date: give --start")
    else:
        start_ms = (middle_ms - span_ms // 2) // 60000 * 60000
    return range(utc_to_gps_ms(start_ms), utc_to_gps_ms(start_ms) + span_ms + 1, step_ms)


def _row(label: str, values: Geometry | list[float]) -> str:
    return f"{label:17}{values[0]:6.3g}" + "".join(
        f"{'-':>7}" if math.isnan(dop) else f"{dop:7.2f}" for dop in values[1:]
    )


def _mean(values: list[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return sum(known) / len(known) if known else math.nan


def _print(moments: list[datetime], tables: dict[str, list[Geometry]], mask_deg: float) -> None:
    means = {mix: [_mean(list(column)) for column in zip(*rows, strict=True)] for mix, rows in tables.items()}
    for mix, rows in tables.items():
        print(
            f"{mix}, above {mask_deg:g} degrees\n{'UTC':17}{'sats':>6}"
            + "".join(f"{name.upper():>7}" for name in Geometry._fields[1:])
        )
        for moment, row in zip(moments, rows, strict=True):
            print(_row(f"{moment:%Y-%m-%d %H:%M}", row))
        print(_row("mean", means[mix]) + "\n")
    first, *others = tables
    for mix in others:
        names = (name.upper() for name in Geometry._fields[1:])
        changes = (
            f"{name} {new / old - 1:+.0%}"
            for name, old, new in zip(names, means[first][1:], means[mix][1:], strict=True)
        )
        print(f"{mix} against {first}: " + ", ".join(changes))


def _plot(moments: list[datetime], tables: dict[str, list[Geometry]], name: str) -> None:
    import matplotlib
    from matplotlib.dates import DateFormatter, date2num
    from matplotlib.figure import Figure

    from ..analysis.report import STYLE

    with matplotlib.rc_context(STYLE):
        figure = Figure((9, 2 + 2 * len(tables)), layout="constrained")
        count_axes, *dop_axes = figure.subplots(1 + len(tables), sharex=True)
        days = date2num(moments)  # type: ignore[no-untyped-call]
        for axes, (mix, rows) in zip(dop_axes, tables.items(), strict=True):
            count_axes.step(days, [row.satellites for row in rows], where="mid", label=mix)
            axes.plot(days, [row[1:] for row in rows], label=[field.upper() for field in Geometry._fields[1:]])
            axes.set(ylabel=f"DOP, {mix}", ylim=(0, min(1.2 * dop_axes[0].dataLim.y1, 12) if rows[0].gdop > 0 else 12))
        count_axes.set(ylabel="satellites", ylim=(0, None))
        for axes in (count_axes, dop_axes[0]):
            axes.legend(ncols=6)
        dop_axes[-1].xaxis.set_major_formatter(DateFormatter("%H:%M"))  # type: ignore[no-untyped-call]
        dop_axes[-1].set_xlabel(f"UTC, from {moments[0]:%Y-%m-%d}")
        with replacing(name) as file:
            figure.savefig(file, format=Path(name).suffix[1:].lower(), dpi=130)
