"""Short names for data. Functions and classes keep theirs, so that a traceback leads to the source."""

import ast
from collections import Counter
from collections.abc import Iterator
from itertools import product
from string import ascii_letters, ascii_uppercase

from .scopes import bound_names, is_ours
from .sources import ENTRY_POINTS, Modules


def _short_names() -> Iterator[str]:
    """They start with a capital, which no local's does."""
    yield from ascii_uppercase
    yield from map("".join, product(ascii_uppercase, ascii_letters))


def _foreign_names(modules: Modules) -> set[str]:
    imports = (node for tree in modules.values() for node in ast.walk(tree) if not is_ours(node))
    aliases = (alias for node in imports if isinstance(node, ast.Import | ast.ImportFrom) for alias in node.names)
    return {alias.asname or alias.name for alias in aliases}


def linked_names(modules: Modules) -> dict[str, str]:
    """By `module:name`. A function whose name is taken is led by its module's, as in `msm_read`."""
    nodes = [node for tree in modules.values() for node in tree.body]
    defined = [node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    takers = Counter([name.partition(":")[2] for name in defined] + list(_foreign_names(modules)))
    names = {}
    for qualified in defined:
        module, _, name = qualified.partition(":")
        names[qualified] = name if takers[name] == 1 else f"{module.rpartition('.')[2]}_{name}"
    short_names = _short_names()
    return names | {name: next(short_names) for name in dict.fromkeys(bound_names(nodes)) if name not in names}


def shorten_attributes(modules: Modules) -> None:
    """Only those that the firmware sets on its own objects, and that nothing else can know by name."""
    nodes = [node for tree in modules.values() for node in ast.walk(tree)]
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    class_fields = [name for node in classes for name in _class_fields(node)]
    ours = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)} | {name.id for name in class_fields}

    kept = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    kept |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    called = (node.func for node in nodes if isinstance(node, ast.Call))
    kept |= {node.attr for node in called if isinstance(node, ast.Attribute) and not node.attr.startswith("_")}
    foreign = _foreign_names(modules)
    kept |= {node.attr for node in attributes if ast.unparse(node).partition(".")[0] in foreign}
    public = {f"{module}:{name}" for module, names in ENTRY_POINTS.items() for name in names}
    kept |= {name.id for node in classes if node.name in public for name in _class_fields(node)}

    short = dict(zip(sorted(ours - kept), _short_names(), strict=False))
    for attribute in attributes:
        attribute.attr = short.get(attribute.attr, attribute.attr)
    for name in class_fields:
        name.id = short.get(name.id, name.id)


def _class_fields(node: ast.ClassDef) -> list[ast.Name]:
    targets = (target for member in node.body if isinstance(member, ast.Assign) for target in member.targets)
    return [target for target in targets if isinstance(target, ast.Name)]
