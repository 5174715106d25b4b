"""Settings as text: the file that goes on a board, and the manual's page."""

import inspect
from collections.abc import Iterator
from typing import Any

from tinyfix import settings_table
from tinyfix.settings_check import FILE_VERSION


def show(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value if value and value == value.strip() and not set(value) & set("#\"'") else f'"{value}"'
    return f"{value:g}"


def with_changes(text: str, changes: dict[str, Any]) -> str:
    """A settings file with these values. Its other lines and its comments stay."""
    names = [line.partition("=")[0].strip().lower() for line in text.splitlines()]
    lines = [line for line, name in zip(text.splitlines(), names, strict=True) if name not in changes]
    if "version" not in names:
        lines.insert(0, f"version = {FILE_VERSION}")
    return "\n".join(lines + [f"{name} = {show(value)}" for name, value in changes.items()]) + "\n"


def _described() -> Iterator[tuple[str, str, str, str, str]]:
    """Section, name, default, range and meaning. Meanings are comments, which cost a board no heap."""
    definitions = {name: (default, allowed) for name, default, allowed in settings_table.DEFINITIONS}
    section = meaning = ""
    for line in map(str.strip, inspect.getsource(settings_table).splitlines()):
        if line.startswith("## "):
            section = line[3:]
        elif line.startswith("# "):
            meaning = line[2:]
        elif line.startswith('("'):
            name = line.split('"')[1]
            default, allowed = definitions[name]
            span = "true, false" if isinstance(default, bool) else ""
            if allowed:
                span = ", ".join(allowed) if isinstance(default, str) else f"{allowed[0]} to {allowed[1]}"
            yield section, name, show(default), span, meaning


def template() -> str:
    lines = [f"version = {FILE_VERSION}"]
    for _, name, default, span, meaning in _described():
        lines += ["", f"# {meaning}" + (f" ({span})" if span else ""), f"# {name} = {default}"]
    return "\n".join(lines) + "\n"


def markdown() -> str:
    lines, current = [], ""
    for section, name, default, span, meaning in _described():
        if section != current:
            current = section
            lines += ["", f"### {section}", "", "| name | default | range | meaning |", "|---|---|---|---|"]
        lines.append(f"| `{name}` | `{default}` | {span} | {meaning} |")
    return "\n".join(lines[1:]) + "\n"
