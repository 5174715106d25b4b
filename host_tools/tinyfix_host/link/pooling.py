"""Lets plain classes share one type, where their methods' names differ. On a board, a type costs over 100 bytes.

`Timeline(x)` becomes `Pool().Timeline(x)`: the constructor is a method under its class's name.
"""

import ast
from collections import Counter

from .scopes import bound_names
from .sources import PUBLIC_NAMES, Modules, name_of
from .units import Units

# With many more, the collector's stack of 64 overflows, and it must scan the whole heap once again.
_MOST_METHODS = 35


def pool_classes(modules: Modules, units: Units, short_names: dict[str, str]) -> None:
    nodes = [node for tree in modules.values() for node in ast.walk(tree)]
    calls = [node for node in nodes if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)]
    # A class that is a base, or is handed around, needs a type of its own.
    other_uses = Counter(map(name_of, nodes)) - Counter(name_of(call.func) for call in calls)
    pool_of: dict[str, str] = {}
    for members in units.values():
        pools: list[ast.ClassDef] = []
        for body in (modules[module].body for module in members):
            for owner in [node for node in body if isinstance(node, ast.ClassDef) and not other_uses[node.name]]:
                if not _is_plain(owner):
                    continue
                pool = next((pool for pool in pools if _has_room(pool, owner)), owner)
                constructor = next(member for member in owner.body if name_of(member) == "__init__")
                _return_its_object(constructor, short_names[owner.name])
                pool_of[owner.name] = pool.name
                if pool is owner:
                    pools.append(owner)
                else:
                    pool.body += owner.body
                    body.remove(owner)
    for call in (call for call in calls if name_of(call.func) in pool_of):
        blank = ast.Call(ast.Name(pool_of[name_of(call.func)], ast.Load()), [], [])
        call.func = ast.Attribute(blank, short_names[name_of(call.func)], ast.Load())


def _methods(owner: ast.ClassDef) -> set[str]:
    return set(bound_names(owner.body))


def _has_room(pool: ast.ClassDef, owner: ast.ClassDef) -> bool:
    return not _methods(pool) & _methods(owner) and len(pool.body) + len(owner.body) <= _MOST_METHODS


def _is_plain(owner: ast.ClassDef) -> bool:
    has_only_methods = all(isinstance(member, ast.FunctionDef) and not member.decorator_list for member in owner.body)
    special = {name for name in _methods(owner) if name.startswith("__")}
    return has_only_methods and special == {"__init__"} and not owner.bases and owner.name not in PUBLIC_NAMES


def _return_its_object(constructor: ast.stmt, name: str) -> None:
    assert isinstance(constructor, ast.FunctionDef)
    constructor.name = name
    constructor.body.append(ast.Return())
    pending: list[ast.AST] = list(constructor.body)
    for node in pending:
        if isinstance(node, ast.Return):
            node.value = ast.Name(constructor.args.args[0].arg, ast.Load())
        elif not isinstance(node, ast.FunctionDef):
            pending += ast.iter_child_nodes(node)
