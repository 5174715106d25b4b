"""Short names for everything that no user calls. A board keeps each name that it has seen on its heap."""

import ast
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, product
from string import ascii_letters, ascii_lowercase, ascii_uppercase

from .free_names import FREE_NAMES
from .scopes import bound_names
from .sources import BUILTIN_ATTRIBUTES, PUBLIC_NAMES, Modules, name_of
from .units import Units

# A module that imports one of these handles foreign objects, so all its public attributes keep their names.
_DEVICE_MODULES = {"machine", "network", "select", "socket", "numpy"}


class Naming:
    """Renames the attributes at once. `of_globals` has the new name of each `module:name`."""

    def __init__(self, modules: Modules, units: Units) -> None:
        self.of_globals: dict[str, str] = {}
        self._places: dict[tuple[str, str], str] = {}
        self._unit_of = {node: unit for unit in units for module in units[unit] for node in modules[module].body}
        self._classes = {node.name: node for node in self._unit_of if isinstance(node, ast.ClassDef)}
        kept = self._names_that_others_know(modules)
        methods = [name for owner in self._classes.values() for name in _methods(owner)]
        fields = [name for owner in self._classes.values() for name in _own_fields(owner) if name not in methods]
        members = [self._members(owner) for owner in self._classes.values()]
        of_fields = _shared_out([name for name in fields if name not in kept], members, ascii_lowercase)
        mentioned = {name_of(node) for tree in modules.values() for node in ast.walk(tree)}
        shorts = [*(name for name in FREE_NAMES if name not in mentioned), *_capitalised_names()]
        of_code = self._code_names([name for name in methods if name not in kept], members, shorts)
        self.of_globals = {name: of_code.get(name) or name.partition(":")[2] for name in bound_names([*self._unit_of])}
        self._rename_attributes(of_fields | of_code)

    def table(self) -> str:
        """A line for each name that a traceback can show: its unit, the name, and where it is in the source."""
        return "".join(f"{unit} {name} {place}\n" for (unit, name), place in sorted(self._places.items()))

    def _names_that_others_know(self, modules: Modules) -> set[str]:
        kept = set(BUILTIN_ATTRIBUTES)
        for tree in modules.values():
            nodes = list(ast.walk(tree))
            imported = {node.name for node in nodes if isinstance(node, ast.alias)}
            imported |= {node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)}
            kept |= {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
            for node in (node for node in nodes if isinstance(node, ast.Attribute)):
                is_of_module = ast.unparse(node).partition(".")[0] in imported
                if is_of_module or (imported & _DEVICE_MODULES and not node.attr.startswith("_")):
                    kept.add(node.attr)
        for owner in self._classes.values():
            public = (name for name in bound_names(owner.body) if not name.startswith("_"))
            kept.update(public if owner.name in PUBLIC_NAMES else ())
        return kept

    def _members(self, owner: ast.ClassDef) -> set[str]:
        bases = (self._classes[name] for name in map(ast.unparse, owner.bases) if name in self._classes)
        return set(chain(_methods(owner), _own_fields(owner), *map(self._members, bases)))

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
        return _shared_out(methods + names, groups, shorts)

    def _rename_attributes(self, names: dict[str, str]) -> None:
        for node in (node for statement in self._unit_of for node in ast.walk(statement)):
            if isinstance(node, ast.Attribute):
                node.attr = names.get(node.attr, node.attr)
        for statement, unit in self._unit_of.items():
            if isinstance(statement, ast.FunctionDef | ast.ClassDef):
                self._note(unit, self.of_globals[statement.name], _place(statement.name))
            if isinstance(statement, ast.ClassDef):
                for name in _class_fields(statement):
                    name.id = names.get(name.id, name.id)
                for member in (member for member in statement.body if isinstance(member, ast.FunctionDef)):
                    place, member.name = f"{_place(statement.name)}.{member.name}", names.get(member.name, member.name)
                    self._note(unit, member.name, place)

    def _note(self, unit: str, short: str, place: str) -> None:
        """Methods that share a name in the source share it here too."""
        known = self._places.get((unit, short))
        self._places[unit, short] = f"{known} or {place}" if known else place


def _shared_out(names: list[str], groups: list[set[str]], shorts: Sequence[str]) -> dict[str, str]:
    """Names that are never in one group can share a short one, so a few serve for all."""
    chosen: dict[str, str] = {}
    for name in dict.fromkeys(names):
        taken = {chosen.get(other) for group in groups if name in group for other in group}
        chosen[name] = next(short for short in shorts if short not in taken)
    return chosen


def _capitalised_names() -> Iterator[str]:
    """No local or field starts with a capital."""
    yield from ascii_uppercase
    yield from map("".join, product(ascii_uppercase, ascii_letters))


def _methods(owner: ast.ClassDef) -> list[str]:
    return [member.name for member in owner.body if isinstance(member, ast.FunctionDef)]


def _place(qualified: str) -> str:
    module, _, name = qualified.partition(":")
    return f"{module.removeprefix('tinyfix.').replace('.', '/')}.py:{name}"


def _class_fields(owner: ast.ClassDef) -> list[ast.Name]:
    targets = (target for member in owner.body if isinstance(member, ast.Assign) for target in member.targets)
    return [target for target in targets if isinstance(target, ast.Name)]


def _own_fields(owner: ast.ClassDef) -> list[str]:
    """Those in the class's body, and those that its methods set on their first argument."""
    fields = [name.id for name in _class_fields(owner)]
    for method in (member for member in owner.body if isinstance(member, ast.FunctionDef) and member.args.args):
        stores = (n for n in ast.walk(method) if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store))
        fields += [node.attr for node in stores if ast.unparse(node.value) == method.args.args[0].arg]
    return fields
