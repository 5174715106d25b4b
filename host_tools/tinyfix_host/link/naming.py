"""Short names for everything that no user calls. A board keeps each name that it has seen on its heap."""

import ast
from collections import defaultdict
from collections.abc import Container, Iterator
from itertools import chain, product
from string import ascii_letters, ascii_lowercase, ascii_uppercase

from .scopes import bound_names
from .sources import BUILTIN_ATTRIBUTES, PUBLIC_NAMES, Modules

# A module that imports one of these handles foreign objects, so all its public attributes keep their names.
_DEVICE_MODULES = {"machine", "network", "select", "socket", "numpy"}


class Naming:
    """Renames the attributes at once. `of_globals` has the new name of each `module:name`."""

    def __init__(self, modules: Modules) -> None:
        self.of_globals: dict[str, str] = {}
        self._places: dict[str, list[str]] = defaultdict(list)
        self._statements = [node for tree in modules.values() for node in tree.body]
        self._classes = [node for node in self._statements if isinstance(node, ast.ClassDef)]
        kept = self._names_that_others_know(modules)
        # Methods, functions and classes show in tracebacks, so no two of them share a name.
        code_names = _capitalised_names()
        methods = [member.name for node in self._classes for member in node.body if isinstance(member, ast.FunctionDef)]
        new_names = {name: next(code_names) for name in dict.fromkeys(methods) if name not in kept}
        self._rename_attributes(new_names | self._field_names(kept | set(methods)))
        self._name_globals(code_names)

    def table(self) -> str:
        """A line for each name that a traceback can show: the name, then where it is in the source."""
        return "".join(f"{name} {' or '.join(places)}\n" for name, places in sorted(self._places.items()))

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
        for owner in self._classes:
            public = (name for name in bound_names(owner.body) if not name.startswith("_"))
            kept.update(public if owner.name in PUBLIC_NAMES else ())
        return kept

    def _field_names(self, kept: Container[str]) -> dict[str, str]:
        """Fields that no object has both of can share a name, so a few letters serve for all."""
        classes = {node.name: node for node in self._classes}

        def all_fields(owner: ast.ClassDef) -> list[str]:
            bases = (classes[name] for name in map(ast.unparse, owner.bases) if name in classes)
            return [*chain(*map(all_fields, bases)), *(name for name in _own_fields(owner) if name not in kept)]

        fields_of = {name: all_fields(owner) for name, owner in classes.items()}
        names: dict[str, str] = {}
        for field in dict.fromkeys(chain(*fields_of.values())):
            taken = {names.get(other) for fields in fields_of.values() if field in fields for other in fields}
            names[field] = next(name for name in ascii_lowercase if name not in taken)
        return names

    def _rename_attributes(self, names: dict[str, str]) -> None:
        for node in (node for statement in self._statements for node in ast.walk(statement)):
            if isinstance(node, ast.Attribute):
                node.attr = names.get(node.attr, node.attr)
        for owner in self._classes:
            for name in _class_fields(owner):
                name.id = names.get(name.id, name.id)
            for member in (member for member in owner.body if isinstance(member, ast.FunctionDef)):
                short = names.get(member.name, member.name)
                self._places[short].append(f"{_place(owner.name)}.{member.name}")
                member.name = short

    def _name_globals(self, code_names: Iterator[str]) -> None:
        for node in self._statements:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                short = node.name.partition(":")[2] if node.name in PUBLIC_NAMES else next(code_names)
                self.of_globals[node.name] = short
                self._places[short].append(_place(node.name))
        taken = set(self.of_globals.values())
        variables = [name for name in dict.fromkeys(bound_names(self._statements)) if name not in self.of_globals]
        self.of_globals |= dict(zip(variables, (n for n in _capitalised_names() if n not in taken), strict=False))


def _capitalised_names() -> Iterator[str]:
    """No local or field starts with a capital."""
    yield from ascii_uppercase
    yield from map("".join, product(ascii_uppercase, ascii_letters))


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
