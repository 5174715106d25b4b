"""What `monitor` shows: the state of the fix, and a bar for each satellite's signal."""

from collections.abc import Iterable

from rich.columns import Columns
from rich.console import Group, RenderableType
from rich.text import Text

from tinyfix.common.gnss import satellite_name, satellite_of
from tinyfix.fix import Fix, is_differential
from tinyfix.track.signal import Track

from .analysis.nmea_log import KIND_NAMES, kind_of

_BAR_CELLS = 11
_EMPTY_DBHZ, _FULL_DBHZ = 18, 51
_COLOURS = ((38, "green"), (30, "yellow"), (0, "red"))  # from which C/N0 each one holds


def status_line(fix: Fix) -> str:
    text = KIND_NAMES[kind_of(fix.quality, fix.is_ppp)] + (f" ({fix.reason})" if fix.reason else "")
    if fix.quality:
        text += f" {fix.latitude_ndeg / 1e9:.7f} {fix.longitude_ndeg / 1e9:.7f} {fix.height_m - fix.geoid_m:.1f} m"
        text += f" ±{max(fix.sigma_m[:2]):.2f} m, {len(fix.used)} sats"
    return text + (f", age {fix.correction_age_s:.0f} s" if is_differential(fix.quality) else "")


def screen(fix: Fix, tracks: Iterable[Track], is_unicode: bool) -> RenderableType:
    used_cell, unused_cell = "█░" if is_unicode else "#-"
    strengths = sorted((satellite_of(track.key), track.cn0_dbhz) for track in tracks)
    bars = [_bar(satellite, cn0, used_cell if satellite in fix.used else unused_cell) for satellite, cn0 in strengths]
    key = Text(f"C/N0 in dB-Hz: {used_cell} used, {unused_cell} not used", "dim")
    status = Text(status_line(fix))
    return Group(key, Columns(bars, padding=(0, 1), column_first=True), status) if bars else status


def _bar(satellite: int, cn0_dbhz: int, cell: str) -> Text:
    cells = min(max(round(_BAR_CELLS * (cn0_dbhz - _EMPTY_DBHZ) / (_FULL_DBHZ - _EMPTY_DBHZ)), 1), _BAR_CELLS)
    colour = next(colour for least, colour in _COLOURS if cn0_dbhz >= least)
    return Text.assemble(f"{satellite_name(satellite)} {cn0_dbhz:2d} ", ((cell * cells).ljust(_BAR_CELLS), colour))
