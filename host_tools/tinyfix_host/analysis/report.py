"""One self-contained HTML page about a run."""

import io
from base64 import b64encode
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from tinyfix import __version__

from .events import Events
from .nmea_log import KIND_COLOURS, clock_time
from .plots import Plot, Plots
from .tally import Tally

STYLE: Any = {"axes.grid": True, "grid.alpha": 0.3, "axes.spines.top": False, "axes.axisbelow": True, "font.size": 9}
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>tinyfix: {title}</title>
<style>
body {{ font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 1100px; margin: 2em auto; padding: 0 1em }}
h1 {{ font-size: 1.5em; margin-bottom: 0; overflow-wrap: anywhere }}
.facts {{ color: #5a6575; margin-top: .2em; overflow-wrap: anywhere }}
ul {{ background: #f1f5f9; border-radius: 6px; padding: .8em 2em }}
main {{ display: grid; grid-template-columns: repeat(auto-fit, minmax(280px, 1fr)); gap: 1em }}
figure {{ margin: 0 }} figcaption {{ font-weight: 600 }} img {{ width: 100% }}
.square img, .polar img {{ max-width: 420px }}
.wide, .map, section {{ grid-column: 1 / -1 }}
section div {{ max-height: 20em; overflow: auto }}
h2 {{ font-size: 1em; margin: 0 }} th {{ text-align: left; color: #5a6575; font-weight: 400 }}
td, th {{ padding: 0 1.5em 0 0; font-variant-numeric: tabular-nums; vertical-align: top }}
</style>
<h1>{title}</h1>
<p class="facts">{facts}</p>
<ul>{findings}</ul>
<main>{figures}</main>
</html>
"""
_INCHES = {"wide": (11, 2.2), "map": (11, 5), "square": (4.2, 4), "polar": (4.2, 4)}


def render(
    title: str, facts: list[str], findings: list[str], tally: Tally, changes: Sequence[tuple[int | None, str]]
) -> bytes:
    """`changes` are the UTC times at which the engine gave another reason."""
    facts = list(facts)
    if tally.first and tally.first.date:
        facts.insert(0, f"{tally.elapsed_s:.0f} s from {tally.first.iso_time}")
    if tally.samples.stride > 1:
        facts.append(f"plots show one epoch in {tally.samples.stride}; the findings count all")
    with matplotlib.rc_context(STYLE):
        plots = Plots(tally)
        figures = figures_of(plots.track()) + _table(tally.events, changes)
        figures += figures_of(plots.flight() + plots.errors() + plots.signals())
    return page(title, facts, findings, figures)


def page(title: str, facts: list[str], findings: list[str], figures: str) -> bytes:
    """Only `figures` is HTML."""
    return _PAGE.format(
        title=escape(title),
        facts=" · ".join(map(escape, [*facts, f"tinyfix {__version__}"])),
        findings="".join(f"<li>{escape(finding)}</li>" for finding in findings),
        figures=figures,
    ).encode(errors="replace")


def _table(events: Events, changes: Sequence[tuple[int | None, str]]) -> str:
    rows = "".join(
        f"<tr><td>{clock_time(each.day_s)}<td>{each.duration_s:.1f} s"
        f'<td><span style="color: {KIND_COLOURS[each.kind]}">●</span> {escape(each.what)}'
        f"<td>{escape(', then '.join(each.reasons(changes)))}\n"
        for each in events.stretches
    )
    more = f"<p>{events.left_off} later changes are not listed.</p>" * bool(events.left_off)
    head = "<tr><th>UTC<th>for<th>state<th>why\n"
    return f"<section><h2>What happened when</h2><div><table>{head}{rows}</table>{more}</div></section>\n"


def figures_of(plots: list[Plot]) -> str:
    return "".join(_figure(*plot) + "\n" for plot in plots)


def _figure(title: str, shape: str, draw: Callable[[Any], None]) -> str:
    figure = Figure(_INCHES[shape], layout="constrained")
    draw(figure.add_subplot(polar=shape == "polar"))
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150)
    source = "data:image/png;base64," + b64encode(image.getvalue()).decode()
    title = escape(title)
    return f'<figure class="{shape}"><figcaption>{title}</figcaption><img alt="{title}" src="{source}"></figure>'
