"""Short names for everything that no user calls. A board keeps each name that it has seen on its heap."""

import ast
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, filterfalse, product
from keyword import iskeyword
from string import ascii_letters, ascii_lowercase, ascii_uppercase

from .free_names import FREE_NAMES
from .scopes import bound_names
from .sources import PUBLIC_NAMES, Modules, class_fields, foreign_attributes, name_of, own_fields
from .units import Units


class Naming:
    """Renames the attributes at once. `of_globals` has the new name of each `module:name`."""

    def __init__(self, modules: Modules, units: Units) -> None:
        self.of_globals: dict[str, str] = {}
        self._places: dict[tuple[str, str], str] = {}
        self._unit_of = {node: unit for unit in units for module in units[unit] for node in modules[module].body}
        self._classes = {node.name: node for node in self._unit_of if isinstance(node, ast.ClassDef)}
        kept = self._names_that_others_know(modules)
        methods = [name for owner in self._classes.values() for name in _methods(owner)]
        fields = [name for owner in self._classes.values() for name in own_fields(owner) if name not in methods]
        members = [self._members(owner) for owner in self._classes.values()]
        mentioned = {name_of(node) for tree in modules.values() for node in ast.walk(tree)}
        # No local starts with a capital.
        shorts = [name for name in (*FREE_NAMES, *_names_of(ascii_uppercase)) if name not in mentioned]
        of_code = self._code_names([name for name in methods if name not in kept], members, shorts)
        attributes = {n.attr for tree in modules.values() for n in ast.walk(tree) if isinstance(n, ast.Attribute)}
        letters = [letter for letter in ascii_lowercase if letter not in attributes - (set(fields) - kept)]
        # A field that is set from outside could be set on any object.
        outside = _set_from_outside([*self._unit_of])
        groups = [names | outside for names in members]
        of_members = _shared_out([name for name in fields if name not in kept], groups, letters + shorts, of_code)
        self.of_globals = {name: of_code.get(name) or name.partition(":")[2] for name in bound_names([*self._unit_of])}
        self._rename_attributes(of_members)

    def table(self) -> str:
        """A line for each name that a traceback can show: its unit, the name, and where it is in the source."""
        return "".join(f"{unit} {name} {place}\n" for (unit, name), place in sorted(self._places.items()))

    def _names_that_others_know(self, modules: Modules) -> set[str]:
        kept = foreign_attributes(modules)
        for owner in self._classes.values():
            public = (name for name in bound_names(owner.body) if not name.startswith("_"))
            kept.update(public if owner.name in PUBLIC_NAMES else ())
        return kept

    def _members(self, owner: ast.ClassDef) -> set[str]:
        bases = (self._classes[name] for name in map(ast.unparse, owner.bases) if name in self._classes)
        return set(chain(_methods(owner), own_fields(owner), *map(self._members, bases)))

    def _code_names(self, methods: list[str], members: list[set[str]], shorts: list[str]) -> dict[str, str]:
        """For methods and globals. A traceback names the unit, so each unit can use the core's names again."""
        shown: dict[str, set[str]] = defaultdict(set)
        in_scope: dict[str, set[str]] = defaultdict(set)
        for node, unit in self._unit_of.items():
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                shown[unit].update([node.name], _methods(node) if isinstance(node, ast.ClassDef) else ())
            in_scope[unit].update(
                bound_names([node]), (each.id for each in ast.walk(node) if isinstance(each, ast.Name))
            )
        names = [name for name in bound_names([*self._unit_of]) if name not in PUBLIC_NAMES]
        groups = [*members, *shown.values(), *in_scope.values()]
        return _shared_out(methods + names, groups, shorts, {})

    def _rename_attributes(self, names: dict[str, str]) -> None:
        for node in (node for statement in self._unit_of for node in ast.walk(statement)):
            if isinstance(node, ast.Attribute):
                node.attr = names.get(node.attr, node.attr)
        for statement, unit in self._unit_of.items():
            if isinstance(statement, ast.FunctionDef | ast.ClassDef):
                self._note(unit, self.of_globals[statement.name], _place(statement.name))
            if isinstance(statement, ast.ClassDef):
                for name in class_fields(statement):
                    name.id = names.get(name.id, name.id)
                for member in (member for member in statement.body if isinstance(member, ast.FunctionDef)):
                    place, member.name = f"{_place(statement.name)}.{member.name}", names.get(member.name, member.name)
                    self._note(unit, member.name, place)

    def _note(self, unit: str, short: str, place: str) -> None:
        """Methods that share a name in the source share it here too."""
        known = self._places.get((unit, short))
        self._places[unit, short] = f"{known} or {place}" if known else place


def _shared_out(
    names: list[str], groups: list[set[str]], shorts: Sequence[str], given: dict[str, str]
) -> dict[str, str]:
    """Names that are never in one group can share a short one, so a few serve for all."""
    chosen = dict(given)
    for name in dict.fromkeys(names):
        taken = {chosen.get(other) for group in groups if name in group for other in group}
        chosen[name] = next(short for short in shorts if short not in taken)
    return chosen


def _set_from_outside(statements: list[ast.stmt]) -> set[str]:
    fields = set()
    for statement in statements:
        for member in statement.body if isinstance(statement, ast.ClassDef) else [statement]:
            is_method = member is not statement and isinstance(member, ast.FunctionDef) and member.args.args
            own = vars(member)["args"].args[0].arg if is_method else None
            stores = (n for n in ast.walk(member) if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store))
            fields |= {store.attr for store in stores if name_of(store.value) != own}
    return fields


def _names_of(initials: str) -> Iterator[str]:
    yield from initials
    yield from filterfalse(iskeyword, map("".join, product(initials, ascii_letters)))


def _methods(owner: ast.ClassDef) -> list[str]:
    return [member.name for member in owner.body if isinstance(member, ast.FunctionDef)]


def _place(qualified: str) -> str:
    module, _, name = qualified.partition(":")
    return f"{module.removeprefix('tinyfix.').replace('.', '/')}.py:{name}"
