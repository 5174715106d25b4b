"""Joins the modules that always load together into one file, a *unit*.

The core is what the engine and its NMEA need. A module that is imported inside a function starts a
feature, and takes along what only it needs.
"""

import ast
from collections import Counter, defaultdict

from tinyfix import __version__

from .inlining import used_globals
from .scopes import bound_names, is_local, is_ours
from .sources import ENTRY_POINTS, PUBLIC_NAMES, Modules

Units = dict[str, list[str]]

# Those after the first two are about as small as what a unit of their own would cost.
_CORE_ROOTS = ("engine", "wire.nmea", "common.errors", "sky.fields", "sky.pages", "wire.rtcm3.header")
# A board loads these for every flight, in case they are needed. As one unit they take 2 KB less.
_MISHAPS = (
    "correct.base.handover",
    "correct.base.movement",
    "monitor.spoofing",
    "solve.group_fault",
    "track.doppler_strays",
    "track.leads",
)
_ONE_BYTE_NAMES = 124
CORE = "tinyfix.core"
# A builtin is found only after a search of all globals has failed, which is slow in a large unit.
_BOUND_BUILTINS = ("abs", "bool", "int", "len", "max", "min", "range", "round", "sum", "zip")
_LARGE_UNIT_STATEMENTS = 25
# A collection first lets the code fill the heap's holes, instead of splitting what is still in one piece.
_LOADER = """from gc import collect as _collect
import sys
_units = {}
def _unit(a):
    if a not in _units:
        b = "tinyfix.u%d" % a
        if b not in sys.modules:
            _collect()
        _units[a] = __import__(b, None, None, ["*"])
    return _units[a]"""
_FEATURE = "tinyfix.u"  # and its number, which takes less heap than a name


def join(modules: Modules, units: Units, names: dict[str, str]) -> dict[str, str]:
    unit_of = {module: unit for unit, members in units.items() for module in members}
    unit_of |= {name: unit_of[module] for name, module in _homes(modules).items()}
    files = {"tinyfix/__init__.py": f"__version__ = {__version__!r}"}
    for unit, members in units.items():
        files[_path(unit)] = _unit_source(unit, [modules[module] for module in members], unit_of, names)
    for module in (module for module in ENTRY_POINTS if module in modules):
        imports = (f"from {unit_of[n]} import {names[n]} as {n.partition(':')[2]}" for n in ENTRY_POINTS[module])
        files[_path(module)] = "\n".join(imports)
    return files


def _path(module: str) -> str:
    return module.replace(".", "/") + ".py"


def _homes(modules: Modules) -> dict[str, str]:
    """The module that holds each global."""
    return {name: module for module, tree in modules.items() for name in bound_names(tree.body)}


def hand_over(modules: Modules) -> None:
    """Move a function or a text that only one other module reads to that module, so that they load together."""
    readers: dict[str, list[str]] = defaultdict(list)
    for module, tree in modules.items():
        for name in _needs(tree):
            readers[name].append(module)
    pinned = PUBLIC_NAMES | _late_imports(modules)
    for module in find_units(modules)[CORE]:
        for node in list(modules[module].body):
            match node:
                case ast.FunctionDef(name) | ast.Assign([ast.Name(name)], ast.Constant()):
                    if name not in pinned and len(readers[name]) == 1 and readers[name] != [module]:
                        modules[module].body.remove(node)
                        modules[readers[name][0]].body.insert(0, node)


def _late_imports(modules: Modules) -> set[str]:
    aliases = (node for tree in modules.values() for node in ast.walk(tree) if isinstance(node, ast.alias))
    return {alias.name for alias in aliases if ":" in alias.name}


def _needs(tree: ast.AST) -> list[str]:
    """The globals that it reads, without those that a function imports when it runs."""
    return sorted(used_globals(tree) & {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)})


def find_units(modules: Modules) -> Units:
    """Each unit's modules, every one after those that it needs. The core comes first."""
    homes = _homes(modules)
    needs = {module: dict.fromkeys(homes[name] for name in _needs(tree)) for module, tree in modules.items()}

    def loaded_by(module: str, found: dict[str, None]) -> dict[str, None]:
        for other in needs[module]:
            if other != module and other not in found:
                loaded_by(other, found)
        found[module] = None
        return found

    core: dict[str, None] = {}
    for root in (f"tinyfix.{root}" for root in _CORE_ROOTS):
        if root in modules:
            loaded_by(root, core)
    # By a feature's first module: what is sure to be loaded already when that one is imported.
    loaded_before: dict[str, set[str]] = {root: set() for root in ENTRY_POINTS if root in modules}
    for module, tree in modules.items():
        for root in (homes[name] for name in _late_imports({module: tree})):
            loaded = set(loaded_by(module, {}))
            loaded_before[root] = loaded_before.get(root, loaded) & loaded
    users: dict[str, list[str]] = defaultdict(list)
    for root in sorted(loaded_before):
        feature = "mishaps" if root.removeprefix("tinyfix.") in _MISHAPS else root
        for module in (module for module in loaded_by(root, {}) if module not in loaded_before[root]):
            users[module].append(feature)
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for module in (module for module in users if module not in core):
        groups[tuple(dict.fromkeys(users[module]))].append(module)
    features = {f"{_FEATURE}{number}": members for number, members in enumerate(groups.values())}
    return {CORE: list(core)} | features


def _commonest_names_first(tree: ast.Module) -> str:
    """A statement that never runs. The first names that the compiler meets take one byte in bytecode, not two."""
    counts = Counter(node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute))
    counts.update(node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and not is_local(node.id))
    counts.update(node.arg for node in ast.walk(tree) if isinstance(node, ast.arg))
    return f"if not __name__: [{', '.join(name for name, _ in counts.most_common(_ONE_BYTE_NAMES))}]"


def _commonest_locals_first(function: ast.FunctionDef) -> list[ast.stmt]:
    """Declarations, which compile to nothing. The first 16 locals take one byte in bytecode, not two."""
    own = set(bound_names(function.body)) - {argument.arg for argument in function.args.args}
    counts = Counter(node.id for node in ast.walk(function) if isinstance(node, ast.Name) and node.id in own)
    return ast.parse("\n".join(f"{name}: 0" for name, _ in counts.most_common() if is_local(name))).body


class _LateImports(ast.NodeTransformer):
    """Turns each import inside a function into a call of the loader."""

    def __init__(self, unit_of: dict[str, str], names: dict[str, str]) -> None:
        self._unit_of, self._names = unit_of, names

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        if not is_ours(node):
            return [node]
        unit = int(self._unit_of[node.module or ""].removeprefix(_FEATURE))
        return ast.parse("\n".join(f"{a.asname} = _unit({unit!r}).{self._names[a.name]}" for a in node.names)).body


def _unit_source(unit: str, trees: list[ast.Module], unit_of: dict[str, str], names: dict[str, str]) -> str:
    statements = [node for tree in trees for node in tree.body if not is_ours(node)]
    foreign = [node for node in statements if isinstance(node, ast.Import | ast.ImportFrom)]
    tree = ast.Module([node for node in statements if node not in foreign], [])
    header = list(dict.fromkeys(map(ast.unparse, foreign)))
    header += [f"from {unit_of[name]} import {names[name]}" for name in _needs(tree) if unit_of[name] != unit]
    if len(tree.body) >= _LARGE_UNIT_STATEMENTS:
        header += [f"{name} = {name}" for name in _BOUND_BUILTINS]
    if unit == CORE:
        header.append(_LOADER)
    elif any(map(is_ours, ast.walk(tree))):
        header.append(f"from {CORE} import _unit")
    for node in ast.walk(_LateImports(unit_of, names).visit(tree)):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.ExceptHandler) and node.name:
            node.name = names.get(node.name, node.name)
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            if isinstance(node, ast.FunctionDef) and not node.decorator_list:
                node.body[:0] = _commonest_locals_first(node)
            node.name = names.get(node.name, node.name)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value.startswith("tinyfix."):
            node.value = unit_of.get(node.value, node.value)  # `unload` is given a module's name.
    return "\n".join([_commonest_names_first(tree), *header, _text(tree)])


def _text(tree: ast.Module) -> str:
    """`ast.unparse` would write `a, b = (c, d)`. Only without the brackets does MicroPython build no tuple."""
    for node in ast.walk(ast.fix_missing_locations(tree)):
        match node:
            case ast.Assign([ast.Tuple()], ast.Tuple([_, _, *_] as values)):
                node.value = ast.Name(", ".join(map(ast.unparse, values)), ast.Load())
    return ast.unparse(tree)
