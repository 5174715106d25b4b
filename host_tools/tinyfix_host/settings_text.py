"""Settings as text: the file that goes on a board, and the manual's page."""

import inspect
from collections.abc import Iterator
from typing import Any

from tinyfix.config import table
from tinyfix.config.check import BOARD_READS_BYTES, FILE_VERSION, read_settings, with_defaults
from tinyfix.config.clashes import conflicts, idle_for_a_board

from .errors import HIDDEN, UserError, without_secrets


def show(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        if value and value == value.strip() and not set(value) & set("#\"'"):
            return value
        for written in (f'"{value}"', f"'{value}'"):
            if read_settings(f"wifi_ssid = {written}")[0] == {"wifi_ssid": value}:
                return written
        raise UserError("a value with both kinds of quote before a # cannot be written to a settings file")
    return f"{value:g}"


def show_safely(name: str, value: Any) -> str:
    is_secret = name.endswith("password") or (name == "ntrip_user" and ":" in value)
    return HIDDEN if is_secret and value else without_secrets(show(value))


def board_problems(text: str, profile: dict[str, Any]) -> list[str]:
    """What a board would refuse in a file whose every line is right."""
    values, _ = read_settings(text)
    problems = conflicts(with_defaults(profile | values))
    if read_settings(text.encode()[:BOARD_READS_BYTES].decode(errors="ignore"))[0] != values:
        problems.append(f"a board reads only the first {BOARD_READS_BYTES} bytes: shorten the comments")
    return problems


def board_warnings(text: str, profile: dict[str, Any]) -> list[str]:
    """What a board would run without."""
    return idle_for_a_board(with_defaults(profile | read_settings(text)[0]))


def with_changes(text: str, changes: dict[str, Any]) -> str:
    """A settings file with these values. Its other lines and its comments stay."""
    names = [line.partition("=")[0].strip().lower() for line in text.splitlines()]
    lines = [line for line, name in zip(text.splitlines(), names, strict=True) if name not in changes]
    if "version" not in names:
        lines.insert(0, f"version = {FILE_VERSION}")
    return "\n".join(lines + [f"{name} = {show(value)}" for name, value in changes.items()]) + "\n"


def _described() -> Iterator[tuple[str, str, str, str, str]]:
    """Section, name, default, range and meaning. Meanings are comments, which cost a board no heap."""
    definitions = {name: (default, allowed) for name, default, allowed in table.DEFINITIONS}
    section = meaning = ""
    for line in map(str.strip, inspect.getsource(table).splitlines()):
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
