"""Replay a recording many times, each with one fault, and print how the engine came through.

Exit status 3 if a valid fix exceeds its protection level, recovery takes longer than 30 s, jamming
or spoofing raises no alarm, or with rtk = true, a wrong fixed position lasts for more than one epoch.
"""

import argparse
from collections.abc import Iterable
from copy import copy
from itertools import takewhile, tee

from tinyfix.fix import Fix
from tinyfix.settings import Settings

from .. import options
from ..analysis.faults import Fault, Run, campaign, judge, slip_campaign
from ..analysis.truth import Truth
from ..errors import UserError, say
from ..inputs.feed import Feed
from ..progress import with_progress

EXAMPLE = "tinyfix faults rover.ubx --corrections base.rtcm3 --nav rover.ubx --truth truth.csv"
_RECOVERY_S = 30
_LEAST_ALARM_SHARE = 0.5
_WATCHED_S = 90  # after a fault's end


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_recording(parser)
    parser.add_argument("--truth", required=True, help="as for replay")
    parser.add_argument(
        "--start", type=options.between(5, 3600), default=200.0, metavar="S", help="when each fault begins"
    )


def _until(end_s: float, fixes: Iterable[tuple[float, Fix]]) -> list[tuple[float, Fix]]:
    return list(takewhile(lambda entry: entry[0] < end_s, fixes))


def run(arguments: argparse.Namespace) -> int:
    options.settle_recording(arguments)
    changes, truth = options.setting_changes(arguments), Truth(arguments.truth)
    if not truth.has_height:
        raise UserError("--truth needs a height here, since vertical errors are judged too")
    settings = Settings(**changes)
    feed, kept = tee(Feed(arguments.rover, arguments.corrections, arguments.nav, settings))
    undisturbed, clean, sky = Run(Settings(**changes | {"rtk": False}), Fault("none"), arguments.start), [], None
    for since_s, fix in takewhile(lambda entry: entry[0] < 300 + _WATCHED_S, undisturbed.fixes(feed)):
        clean.append((since_s, fix))
        if since_s >= 0 and fix.quality and not sky:
            sky = undisturbed.sky()
    if not sky or not any(truth.at((fix.utc_ms or 0) / 1000) for since_s, fix in clean if since_s >= 0):
        raise UserError(f"the recording has no fix with a truth after {arguments.start:g} s: lower --start")

    faults = campaign(*sky, has_base=bool(arguments.corrections)) + slip_campaign(sky[0]) * settings.rtk
    fitting = [fault for fault in faults if fault.duration_s + _RECOVERY_S < clean[-1][0]]
    if len(fitting) < len(faults):
        say(f"{len(faults) - len(fitting)} faults are left out: the recording is too short for them")
    rows, failures = [], 0
    for fault in with_progress(fitting, len(fitting)):
        end_s = fault.duration_s + _WATCHED_S
        fixes = _until(end_s + 5, Run(settings, fault, arguments.start).fixes(copy(kept)))
        outcome = judge(fault, fixes, [entry for entry in clean if entry[0] < end_s], truth)
        is_unsafe = bool(outcome.violations) or outcome.wrong_fixes_in_a_row > 1
        is_unsafe |= fault.is_attack and outcome.alarm_share < _LEAST_ALARM_SHARE
        failures += is_unsafe or outcome.recovery_s is None or outcome.recovery_s > _RECOVERY_S
        recovery = f"> {_WATCHED_S}" if outcome.recovery_s is None else f"{outcome.recovery_s:.0f}"
        rows.append(
            f"| {fault.name} | {outcome.valid_share:.0%} | {outcome.worst_h_m:.1f} | "
            f"{outcome.worst_share_of_level:.2f} | {outcome.violations} | {recovery} | "
            f"{outcome.alarm_share:.0%} |"
            + f" {outcome.fixed_share:.0%} | {outcome.wrong_fixes_in_a_row} |"
            * settings.rtk
        )
    print(
        "| fault | valid meanwhile | worst H error, m | worst error / level | fixes above level | back to normal, s |"
        + " alarm |"
        + " fixed | wrong fixes in a row |" * settings.rtk
    )
    print("|---" * (7 + 2 * settings.rtk) + "|", *rows, sep="\n")
    say(f"{failures} of {len(fitting)} faults failed")
    return 3 if failures or not fitting else 0
