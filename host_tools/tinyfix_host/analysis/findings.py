"""What a run comes to, in plain words."""

from collections import Counter
from typing import Any

from tinyfix import fix
from tinyfix.common.gnss import SYSTEM_LETTERS, system_of_satellite
from tinyfix.common.gpstime import DAY_MS

from ..inputs.feed import Feed
from . import advice
from .events import OLD_CORRECTION_S
from .left_out import SYSTEM_NAMES, left_out_finding
from .nmea_log import clock_time
from .tally import Tally

_ANOTHER_TIME = "corrections of another time"
_NOTABLE_SHARE = 0.05
_LOW_SMOOTHED_SHARE = 0.5
_FEWEST_EPOCHS = 10  # smoothing starts with the second epoch, so a shorter run says nothing
_IMU_CAUSES = {
    "silent": ". It has gaps of over 0.1 s, or does not span the log",
    "saturated": ". Choose a wider range, or damp its mounting",
    "mounted wrongly": ". Check imu_rotation, whether two axes are swapped, and vehicle",
    "does not fit the motion": ". Check whether two axes are swapped or one is mirrored, the units, and the times",
}
_ENDS = (("rover", "epochs", "rover"), ("correction", "correction_epochs", "base"))  # prefix, counter and name


def why_no_fix(feed: Feed, summary: dict[str, Any], systems: str) -> str:
    name, counters, reasons = feed.rover.name, summary["counters"], summary["reasons"]["no_fix"]
    if not counters.get("epochs"):
        if counters.get("timeless_epochs"):
            return f"{name}: the receiver never had the time (RAWX says week 0); record for longer, under open sky"
        if feed.rover.is_rinex:
            return f"{name} holds no observation epochs"
        if feed.rover_has_ubx:
            return f"{name} has {advice.for_ubx_without_rawx(advice.ubx_kinds(feed.rover.head))}"
        if counters.get("rover_frames"):
            return f"{name} has no raw measurements: switch on RTCM MSM4 to MSM7 (1074, 1084, 1094, 1124 or higher)"
        kind = "only NMEA" if "$G" in feed.rover.first_lines else "no UBX, RTCM 3 or RINEX data"
        return f"{name} holds {kind}; tinyfix needs raw measurements (UBX-RXM-RAWX and RXM-SFRBX, or RTCM MSM)"
    commonest = max(reasons, key=reasons.get, default=fix.NO_EPHEMERIDES)
    tracked = counters.get("rover_signals", 0) / counters["epochs"]
    lacks_orbits = commonest == fix.TOO_FEW_SATELLITES and 2 * counters.get("ephemerides", tracked) < tracked
    if commonest != fix.NO_EPHEMERIDES and not lacks_orbits:
        detail = ""
        if commonest == fix.TOO_FEW_SATELLITES:
            is_rtcm = not (feed.rover.is_rinex or feed.rover_has_ubx)
            partial = "; RTCM 1001, 1003 and MSM1 to MSM3 give no whole ranges" * is_rtcm
            detail = f" (with systems={systems}, an ephemeris and above the mask{partial})"
        return f"no fix in {counters['epochs']} epochs of {name}: {commonest}{detail}"
    return _why_no_ephemerides(feed, counters.get("ephemerides"), systems)


def _why_no_ephemerides(feed: Feed, held: int | None, systems: str) -> str:
    """`held` is None where the runtime does not count them."""
    name, warm_start = feed.rover.name, feed.warm_start
    if not warm_start.records:
        sends_them = held != 0 or advice.SFRBX in advice.ubx_kinds(feed.rover.head)
        what_to_do = advice.for_missing_ephemerides(feed.rover.is_rinex, feed.rover_has_ubx, sends_them)
        return f"no fix: too few ephemerides for {name}; {what_to_do}"
    satellites = {record.ephemeris.satellite for record in warm_start.records}
    letters = "".join(SYSTEM_LETTERS[system] for system in sorted(set(map(system_of_satellite, satellites))))
    if not set(letters) & set(systems):
        return f"no fix: the --nav files have ephemerides of {letters} only, and systems is {systems}"
    if not warm_start.handed_over:
        return f"no fix: the ephemerides from --nav are not for the time of {name}"
    return (
        f"no fix: too few ephemerides for {name}; the --nav files have {len(satellites)} satellites of {letters}, "
        "too few of which serve: add that day's broadcast file for all constellations"
    )


def correction_trouble(feed: Feed, summary: dict[str, Any], dgnss_epochs: int) -> str | None:
    if not feed.bases:
        return None
    name, reasons = " and ".join(base.name for base in feed.bases), summary["reasons"]["spp"]
    if reasons.get(fix.BASE_MISPLACED):
        distance = f" by about {summary['misplaced_m']:.0f} m" if summary["misplaced_m"] else ""
        remedy = "check --base-position" if feed.is_base_placed else "give the right one as --base-position"
        return f"the base position is wrong{distance}: DGNSS and SPP disagree, so SPP was used; {remedy}"
    if reasons.get(fix.BAD_CORRECTIONS, 0) > _NOTABLE_SHARE * dgnss_epochs:
        return (
            f"the corrections of {name} fit no position in {reasons[fix.BAD_CORRECTIONS]} epochs, so SPP was used; "
            "check the base's time tags and antenna"
        )
    if dgnss_epochs or (reasons.get(fix.MOVING_BASE) and feed.overlapping_epochs):
        return None
    if any(facts.has_ssr for facts in feed.base_facts) and not feed.wants_ppp:
        return f"{name} holds precise corrections (SSR), which need --set ppp=true; the run is in SPP"
    if not feed.base_epochs:
        return f"{name} holds no corrections or base observations; the run is in SPP"
    if not feed.overlapping_epochs:
        return f"the time of {name} does not overlap the rover's time; the run is in SPP"
    if reasons.get(fix.COMPACT_MSM):
        return f"{name} has MSM1 to MSM3, which lack whole ranges: switch the base to MSM4 or higher; the run is in SPP"
    if reasons.get(fix.OTHER_STATION):
        return (
            f"{name} has a position only under another station's id than its observations: "
            "give --base-position if both are one antenna; the run is in SPP"
        )
    if reasons.get(fix.NO_BASE_POSITION):
        where = "in its header" if feed.bases[0].is_rinex else "(RTCM 1005 or 1006, or RTCM 2 type 3)"
        return f"{name} has no base position {where}: give --base-position; the run is in SPP"
    return f"{name} gave no DGNSS fix ({max(reasons, key=reasons.get, default='no cause known')}); the run is in SPP"


def station_troubles(feed: Feed, summary: dict[str, Any]) -> list[str]:
    """Of several stations, those that are not where they say."""
    troubles = []
    for number, (epochs, distance_m) in sorted(summary.get("misplaced_stations", {}).items()):
        file = feed.station_ids.names.get(int(number))
        troubles.append(
            f"station {number}{f' ({file})' if file else ''} disagreed with the other stations by about "
            f"{distance_m:.1f} m in {epochs} epochs; check its position"
        )
    return troubles


def base_troubles(feed: Feed) -> list[str]:
    troubles = []
    for base, facts in zip(feed.bases, feed.base_facts, strict=True):
        if facts.is_placed_by_header:
            troubles.append(
                f"the base position is from the header of {base.name}, where it is often only approximate; "
                "every fix shifts with it. --base-position overrides it"
            )
        if facts.unapplied_height_m:
            troubles.append(
                f"the antenna height of {facts.unapplied_height_m:g} m in {base.name} is left out, since "
                "--base-position is taken for the antenna's; if it is the marker's, every fix is too low by that much"
            )
        for station, step_m, week_ms in facts.steps:
            when = "" if week_ms is None else f" at {clock_time(week_ms % DAY_MS / 1000)} GPS time"
            troubles.append(f"the stated position of station {station} in {base.name} stepped by {step_m:.2f} m{when}")
        if facts.step_count > len(facts.steps):
            troubles.append(f"it stepped {facts.step_count - len(facts.steps)} more times")
    return troubles


def base_findings(feed: Feed) -> list[str]:
    found = []
    for facts in feed.base_facts:
        for station, antenna in facts.antennas.items():
            receiver = f", on a {facts.receivers[station]}" if station in facts.receivers else ""
            found.append(f"The antenna of station {station} is {antenna}{receiver}. Its phase centre is not applied.")
        found += [f"Station {station} is virtual, so RTK states a wider sigma." for station in sorted(facts.virtual)]
    return found


def heading_troubles(feed: Feed, headings: int) -> list[str]:
    if headings:
        return []
    if not feed.shared_epochs:
        return ["there is no heading: no epoch of a --second-antenna has the time of one of the rover's"]
    return ["there is no heading: the second antenna's integers were never fixed. Check baseline_m"]


def alarm_troubles(alarms: Counter[str]) -> list[str]:
    """`alarms` counts the epochs of each, by its text."""
    return [f"{count} epochs have the alarm for {alarm}" for alarm, count in alarms.items() if alarm[:4] != "imu:"]


def imu_troubles(feed: Feed, summary: dict[str, Any]) -> list[str]:
    if not feed.imu:
        return []
    troubles = feed.imu.troubles + feed.imu.why_unfed()
    for alarm, count in summary["alarms"].items() if feed.imu.fed else ():
        if alarm.startswith("imu: "):
            troubles.append(f"{count} epochs went without the IMU: {alarm[5:]}{_IMU_CAUSES.get(alarm[5:], '')}")
    if feed.imu.fed and not summary["attitudes"]:
        troubles.append("the IMU never aligned: that takes some seconds of changing speed or turning, with a fix")
    return troubles


def smoothed_shares(counters: dict[str, int]) -> dict[str, float | None]:
    """The share of each end's signals that the carrier smoothed. None for an end that sent no signals."""
    shares: dict[str, float | None] = {}
    for prefix, _, end in _ENDS:
        signals = counters.get(f"{prefix}_signals")
        shares[f"{end}_smoothed_share"] = counters[f"{prefix}_smoothed_signals"] / signals if signals else None
    return shares


def receiver_troubles(counters: dict[str, int], wants_smoothing: bool) -> list[str]:
    """What costs accuracy or satellites at either end, although there are fixes."""
    troubles, shares = [], smoothed_shares(counters)
    for prefix, epoch_counter, end in _ENDS:
        epochs, share = counters.get(epoch_counter, 0), shares[f"{end}_smoothed_share"]
        if epochs < _FEWEST_EPOCHS:
            continue
        if wants_smoothing and share is not None and share < _LOW_SMOOTHED_SHARE:
            troubles.append(f"only {share:.0%} of the {end}'s signals were smoothed: its carrier is missing or slips")
        if 2 * counters.get(f"{prefix}_mistimed_epochs", 0) > epochs:
            troubles.append(f"a constellation of the {end} has wrong time tags and was left out; check its leap second")
    if count := counters.get("backward_epochs"):
        troubles.append(f"{count} epochs were left out because their time ran backward")
    if count := counters.get("leaping_epochs"):
        troubles.append(f"{count} epochs were left out because their time leapt")
    return troubles


def error_finding(tally: Tally) -> str:
    figures = tally.figures()
    if not tally.has_errors():
        cause = "The truth shares no time with the run" if tally.truth else "The antenna moved and there is no truth"
        return f"{cause}, so there are no errors to show."
    compared = f"{tally.compared} of {tally.count_valid()} valid fixes were compared."
    if not tally.truth:
        return (
            f"The antenna stood still, and positions spread {figures['h_rms_m']:.2f} m RMS about their mean. {compared}"
        )
    vertical = f", and {figures['v_rms_m']:.2f} m vertically" if tally.has_heights else "; the truth has no height"
    return (
        f"The error is {figures['h_rms_m']:.2f} m RMS horizontally ({figures['h_max_m']:.2f} m at worst){vertical}. "
        + compared
    )


def findings(tally: Tally, summary: dict[str, Any], systems: str) -> list[str]:
    figures, counters = tally.figures(), summary["counters"]
    epochs = figures["epochs"]
    found = [f"{figures['fix_share']:.1%} of {epochs} epochs have a valid fix; {figures['dgnss_share']:.1%} are DGNSS."]
    if figures["fixed_share"] or figures["float_share"]:
        found[0] += f" That includes RTK: {figures['fixed_share']:.1%} fixed, and {figures['float_share']:.1%} float."
    if figures["ppp_share"]:
        converged = figures["ppp_converged_share"]
        found[0] += (
            f" That includes PPP: {figures['ppp_share'] - converged:.1%} converging, and {converged:.1%} converged."
        )
    if figures["heading_share"]:
        found[0] += f" {figures['heading_share']:.1%} have a heading."
    found.append(error_finding(tally))
    if tally.truth and tally.compared:
        found.append(
            f"{figures['within_2_sigma_share']:.1%} of those lie within twice the stated sigma; "
            f"{tally.unprotected} exceed a protection level."
        )
    if tally.truth and tally.truth.skipped_rows:
        found.append(f"{tally.truth.skipped_rows} rows of the truth were skipped: empty, not finite or not on Earth.")
    if tally.first_fix_s:
        found.append(f"The first fix came after {tally.first_fix_s:.0f} s.")
    if tally.longest_outage_s:
        found.append(f"The longest time without a valid fix was {tally.longest_outage_s:.1f} s.")
    if tally.old_corrections:
        found.append(
            f"Corrections were older than {OLD_CORRECTION_S} s for {tally.old_corrections / epochs:.0%} of the run."
        )
    for reason, count in summary["reasons"]["spp"].items():
        if count < epochs or reason not in (fix.NO_CORRECTIONS, fix.MOVING_BASE):
            found.append(f"{count} epochs of the whole run were SPP: {reason}.")
    for name, (used, _, excluded) in sorted(tally.by_satellite.items()):
        if excluded > 0.1 * (used + excluded) and excluded >= 5:
            found.append(f"{name} was excluded in {excluded / (used + excluded):.0%} of the solutions that had it.")
    found += [
        f"RTK was not fixed in {count} epochs, because {cause}." for cause, count in summary.get("why_unfixed", [])
    ]
    found += _unused_systems(summary.get("systems", []), systems)
    found += left_out_finding(summary.get("unfixed", []))
    for end in ("rover", "correction"):
        if count := counters.get(f"{end}_damaged"):
            found.append(f"{count} damaged frames were skipped in the {end} stream.")
    return found


def _unused_systems(facts: list[list[int]], systems: str) -> list[str]:
    found, has_base = [], any(at_base for _, at_base, _, _ in facts)
    for letter, name, (is_tracked, at_base, has_ephemeris, epochs) in zip(
        SYSTEM_LETTERS, SYSTEM_NAMES, facts, strict=False
    ):
        causes = [f"systems leaves {letter} out"] * (letter not in systems)
        causes += ["the base does not send it"] * (has_base and not at_base)
        causes += ["it has no ephemerides"] * (letter in systems and not has_ephemeris)
        if is_tracked and not epochs:
            cause = ", and ".join(causes) or "its satellites were too few, too low, too weak or unhealthy"
            found.append(f"{name} was tracked and never used: {cause}.")
    return found


def name_another_time(feed: Feed, summary: dict[str, Any]) -> None:
    """To the engine, corrections of another time are stale, or have not come."""
    if feed.base_epochs and not feed.overlapping_epochs:
        vague, counts = (fix.NO_CORRECTIONS, fix.STALE_CORRECTIONS), summary["reasons"]["spp"]
        if count := sum(counts.pop(reason, 0) for reason in vague):
            counts[_ANOTHER_TIME] = count
        summary["changes"] = [(ms, _ANOTHER_TIME if why in vague else why) for ms, why in summary.get("changes", [])]


def sentence(trouble: str) -> str:
    """A file's name at its start keeps its case."""
    is_word = trouble.partition(" ")[0].isalpha()
    return (trouble[0].upper() if is_word else trouble[0]) + trouble[1:] + "."
