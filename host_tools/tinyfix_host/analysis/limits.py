"""The limits that make a replay a test. One that cannot be judged is missed."""

import argparse
from typing import NamedTuple

from ..options import between
from .tally import Tally


class Limit(NamedTuple):
    option: str
    figure: str
    unit: str
    purpose: str

    def of(self, arguments: argparse.Namespace) -> float | None:
        value: float | None = getattr(arguments, self.option[2:].replace("-", "_"))
        return value


_LIMITS = (
    Limit("--max-h-rms", "h_rms_m", "M", "largest horizontal RMS error"),
    Limit("--max-v-rms", "v_rms_m", "M", "largest vertical RMS error"),
    Limit("--min-compared", "compared_epochs", "N", "fewest fixes compared with the truth; below 1, their share"),
    Limit("--min-fix", "fix_share", "SHARE", "least share of valid fixes, 0 to 1"),
    Limit("--min-dgnss", "dgnss_share", "SHARE", "least share of DGNSS or RTK"),
    Limit("--min-fixed", "fixed_share", "SHARE", "least share of fixed RTK"),
)


def add_limits(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("limits")
    for option, _, unit, purpose in _LIMITS:
        group.add_argument(option, type=between(0, 1 if unit == "SHARE" else 1e9), metavar=unit, help=purpose)


def given_limits(arguments: argparse.Namespace) -> dict[Limit, float]:
    return {limit: value for limit in _LIMITS if (value := limit.of(arguments)) is not None}


def missed_limits(limits: dict[Limit, float], tally: Tally) -> list[str]:
    missed, figures = [], tally.figures()
    for (option, figure, unit, _), limit in limits.items():
        value = figures[figure]
        if unit == "N" and limit < 1:
            figure, value = "the share compared", value / max(tally.count_valid(), 1)
        if unit != "SHARE" and (cause := _why_unknown(tally, value)):
            missed.append(f"{figure} is not known, since {cause}")
        elif not (value <= limit if option.startswith("--max") else value >= limit):
            missed.append(f"{figure} is {round(value, 3):g}, and {option} is {limit:g}")
    return missed


def _why_unknown(tally: Tally, value: float | None) -> str:
    if not tally.has_errors():
        return "the truth shares no time with the run" if tally.truth else "the antenna moved and there is no truth"
    return "the truth has no height" if value is None else ""
