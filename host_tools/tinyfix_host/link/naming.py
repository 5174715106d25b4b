"""Short names for everything that no user calls. A board keeps each name that it has seen on its heap."""

import ast
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from string import ascii_letters, ascii_uppercase

from .scopes import bound_names, is_ours
from .sources import BUILTIN_ATTRIBUTES, PUBLIC_NAMES, Modules

_PURE_MODULES = ("array", "math", "micropython", "struct")


class Naming:
    """Renames the attributes at once. `of_globals` has the new name of each `module:name`."""

    def __init__(self, modules: Modules) -> None:
        self.of_globals: dict[str, str] = {}
        self._sources: dict[str, list[str]] = defaultdict(list)
        self._modules = modules
        self._classes = [node for tree in modules.values() for node in tree.body if isinstance(node, ast.ClassDef)]
        self._kept = self._names_that_others_know()
        # Methods, functions and classes show in tracebacks, so no two of them share a name.
        code_names = _short_names()
        methods = [member.name for node in self._classes for member in node.body if isinstance(member, ast.FunctionDef)]
        self._rename_attributes({name: next(code_names) for name in dict.fromkeys(methods) if name not in self._kept})
        statements = [node for tree in modules.values() for node in tree.body]
        for node in statements:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                name = node.name.partition(":")[2]
                self.of_globals[node.name] = name if node.name in PUBLIC_NAMES else next(code_names)
                self._sources[self.of_globals[node.name]].append(_place(node.name))
        taken = set(self.of_globals.values())
        free_names = (name for name in _short_names() if name not in taken)
        variables = [name for name in dict.fromkeys(bound_names(statements)) if name not in self.of_globals]
        self.of_globals |= dict(zip(variables, free_names, strict=False))

    def table(self) -> str:
        """A line for each name that a traceback can show: the name, then where it is in the source."""
        return "".join(f"{name} {' or '.join(places)}\n" for name, places in sorted(self._sources.items()))

    def _names_that_others_know(self) -> set[str]:
        """A module that imports anything impure may call foreign objects, so its public attributes all stay."""
        kept = set(BUILTIN_ATTRIBUTES)
        for tree in self._modules.values():
            nodes = list(ast.walk(tree))
            kept |= {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
            if any(_is_impure_import(node) for node in nodes):
                kept |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and node.attr[0] != "_"}
        for node in self._classes:
            names = (name for name in bound_names(node.body) if name.startswith("__") or name[0] != "_")
            kept |= {name for name in names if name.startswith("__") or node.name in PUBLIC_NAMES}
        return kept

    def _rename_attributes(self, methods: dict[str, str]) -> None:
        nodes = [node for tree in self._modules.values() for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
        fields = [node.attr for node in nodes if isinstance(node.ctx, ast.Store)]
        fields += [name.id for node in self._classes for name in _class_fields(node)]
        free_names = (name for name in _short_names() if name not in methods.values())
        fields = [name for name in dict.fromkeys(fields) if name not in self._kept and name not in methods]
        names = methods | dict(zip(fields, free_names, strict=False))
        for attribute in nodes:
            attribute.attr = names.get(attribute.attr, attribute.attr)
        for node in self._classes:
            for name in _class_fields(node):
                name.id = names.get(name.id, name.id)
            for member in (member for member in node.body if isinstance(member, ast.FunctionDef)):
                if member.name in methods:
                    self._sources[methods[member.name]].append(f"{_place(node.name)}.{member.name}")
                    member.name = methods[member.name]


def _short_names() -> Iterator[str]:
    """They start with a capital, which no local's does."""
    yield from ascii_uppercase
    yield from map("".join, product(ascii_uppercase, ascii_letters))


def _place(qualified: str) -> str:
    module, _, name = qualified.partition(":")
    return f"{module.removeprefix('tinyfix.').replace('.', '/')}.py:{name}"


def _is_impure_import(node: ast.AST) -> bool:
    if isinstance(node, ast.Import):
        return any(alias.name not in _PURE_MODULES for alias in node.names)
    return isinstance(node, ast.ImportFrom) and not is_ours(node) and node.module not in _PURE_MODULES


def _class_fields(node: ast.ClassDef) -> list[ast.Name]:
    targets = (target for member in node.body if isinstance(member, ast.Assign) for target in member.targets)
    return [target for target in targets if isinstance(target, ast.Name)]
