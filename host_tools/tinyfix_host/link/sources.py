"""Reads the firmware's modules, without their types, docstrings and assertions."""

import ast
from array import array
from collections import deque
from importlib.util import resolve_name
from io import BytesIO
from types import GeneratorType

from tinyfix import __version__

from ..firmware_files import PACKAGE_FOLDER
from .free_names import FREE_NAMES

Modules = dict[str, ast.Module]

# What a program on the board may import, by module. These keep their names and their arguments' names.
ENTRY_POINTS = {
    "tinyfix.engine": ["tinyfix.engine:Engine"],
    "tinyfix.fix": [
        f"tinyfix.fix:{name}" for name in ("Fix", "NO_FIX", "SPP", "DGNSS", "RTK_FIXED", "RTK_FLOAT", "ESTIMATED")
    ],
    "tinyfix.settings": ["tinyfix.settings:Settings", "tinyfix.common.errors:SettingError"],
    "tinyfix.wire.nmea": ["tinyfix.wire.nmea:NmeaWriter"],
    "tinyfix.board.boot": ["tinyfix.board.boot:main"],
    "tinyfix.harness.replay": ["tinyfix.harness.replay:Replay"],
    "tinyfix.harness.records": ["tinyfix.harness.records:serve"],
    "tinyfix.harness.bench": ["tinyfix.harness.bench:Bench"],
}
PUBLIC_NAMES = {name for names in ENTRY_POINTS.values() for name in names}
SCOPES = (ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_BUILTIN_TYPES = array, bytearray, BytesIO, deque, dict, float, GeneratorType, int, list, OSError, set, str
BUILTIN_ATTRIBUTES = {name for kind in _BUILTIN_TYPES for name in dir(kind)}.union(FREE_NAMES)
# A module that imports one of these handles foreign objects, so any public attribute there may be theirs.
_DEVICE_MODULES = {"machine", "network", "select", "socket", "numpy", "re"}
_COMPAT, _KERNELS = "tinyfix.common.compat", "tinyfix.common.kernels"
RP2040 = "armv6m"  # its architecture
# Modules that give way to a quicker one, with the same results.
RP2040_TWINS = {
    "tinyfix.common.vectors": f"{_KERNELS}.vectors_on_rp2040",
    f"{_KERNELS}.outer_products": f"{_KERNELS}.outer_products_on_rp2040",
    "tinyfix.solve.normal_equations": "tinyfix.solve.normal_equations_by_kernel",
}
_UNLOAD, _FORGET_UNITS = "tinyfix.common.unload", "    _units.clear()"  # The loader must let go of the unit too.


class LinkError(Exception):
    """The firmware does something that the link step cannot follow."""


def is_viper(function: ast.FunctionDef) -> bool:
    return any(ast.unparse(decorator) == "micropython.viper" for decorator in function.decorator_list)


def name_of(node: ast.AST) -> str:
    """The name or the attribute that this defines or mentions, if any."""
    match node:
        case ast.FunctionDef(name) | ast.Name(name) | ast.Attribute(_, name) | ast.alias(name):
            return name
        case ast.Constant(str(name)):
            return name
    return ""


def has_node(tree: ast.AST, kinds: type | tuple[type, ...]) -> bool:
    return any(isinstance(node, kinds) for node in ast.walk(tree))


def own_fields(owner: ast.ClassDef) -> list[str]:
    """Those in the class's body, and those that its methods set on their first argument."""
    fields = [name.id for name in class_fields(owner)]
    for method in (member for member in owner.body if isinstance(member, ast.FunctionDef) and member.args.args):
        stores = (n for n in ast.walk(method) if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store))
        fields += [node.attr for node in stores if name_of(node.value) == method.args.args[0].arg]
    return fields


def class_fields(owner: ast.ClassDef) -> list[ast.Name]:
    targets = (target for member in owner.body if isinstance(member, ast.Assign) for target in member.targets)
    return [target for target in targets if isinstance(target, ast.Name)]


def foreign_attributes(modules: Modules) -> set[str]:
    """Those that may belong to an object that is not ours, or that a text may name."""
    foreign = set(BUILTIN_ATTRIBUTES)
    for tree in modules.values():
        nodes = list(ast.walk(tree))
        imports = [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
        imports = [node for node in imports if not (getattr(node, "module", "") or "").startswith("tinyfix")]
        imported = {alias.asname or alias.name for node in imports for alias in node.names}
        imported |= {node.module or "" for node in imports if isinstance(node, ast.ImportFrom)}
        foreign |= {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
        for node in (node for node in nodes if isinstance(node, ast.Attribute)):
            if _root_name(node) in imported or (imported & _DEVICE_MODULES and not node.attr.startswith("_")):
                foreign.add(node.attr)
    return foreign


def _root_name(node: ast.expr) -> str:
    return _root_name(node.value) if isinstance(node, ast.Attribute) else name_of(node)


def firmware_texts() -> dict[str, str]:
    """By dotted name."""
    paths = [path for path in sorted(PACKAGE_FOLDER.rglob("*.py")) if path.stem != "__init__"]
    return {
        ".".join(("tinyfix", *path.relative_to(PACKAGE_FOLDER).with_suffix("").parts)): path.read_text(encoding="utf-8")
        for path in paths
    }


def read_modules(texts: dict[str, str], architecture: str | None) -> Modules:
    """Every import of the firmware's own modules is made absolute."""
    twins = {_KERNELS: f"{_KERNELS}.{'viper' if architecture else 'plain'}"}
    unused = {_COMPAT, f"{_KERNELS}.with_zlib", f"{_KERNELS}.{'plain' if architecture else 'viper'}"}
    if architecture == RP2040:
        twins |= RP2040_TWINS
        unused |= {*RP2040_TWINS, f"{_KERNELS}.vectors", f"{_KERNELS}.vectors_with_ulab"}
    else:
        unused |= {*RP2040_TWINS.values(), f"{_KERNELS}.rp2040_rom", f"{_KERNELS}.outer_products"}
    modules = {"tinyfix": ast.parse(f"__version__ = {__version__!r}")}
    for name in (name for name in texts if name not in unused):
        stripper = _Stripper(name.rpartition(".")[0], twins, bool(architecture))
        modules[name] = stripper.visit(ast.parse(texts[name] + _FORGET_UNITS * (name == _UNLOAD)))
    return modules


class _Stripper(ast.NodeTransformer):
    def __init__(self, package: str, twins: dict[str, str], with_machine_code: bool) -> None:
        self._package, self._twins, self._with_machine_code = package, twins, with_machine_code

    def generic_visit(self, node: ast.AST) -> ast.AST:
        super().generic_visit(node)
        if not isinstance(node, ast.Module) and getattr(node, "body", None) == []:
            vars(node)["body"] = [ast.Pass()]
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_Assert(self, node: ast.Assert) -> None:
        return None

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if ast.unparse(node.test) == "TYPE_CHECKING" else self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return self.generic_visit(ast.Assign([node.target], node.value, lineno=0)) if node.value else None

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if not self._with_machine_code:
            node.decorator_list = [d for d in node.decorator_list if not ast.unparse(d).startswith("micropython.")]
        if not is_viper(node):  # Viper's annotations are code.
            node.returns = None
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        name = ast.unparse(node.func)
        is_cast = name in ("ptr8", "ptr32") and not self._with_machine_code
        return node.args[0] if name == "const" or is_cast else node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        module = resolve_name("." * node.level + (node.module or ""), self._package)
        if module == _COMPAT:
            return None
        return ast.ImportFrom(self._twins.get(module, module), node.names, 0)
