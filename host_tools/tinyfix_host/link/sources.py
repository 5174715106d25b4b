"""Reads the firmware's modules, without their types, docstrings and assertions."""

import ast
from array import array
from importlib.util import resolve_name
from io import BytesIO

from tinyfix import __version__

from ..firmware_files import PACKAGE_FOLDER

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
_BUILTIN_TYPES = array, bytearray, BytesIO, dict, int, list, OSError, set, str
BUILTIN_ATTRIBUTES = {name for kind in _BUILTIN_TYPES for name in dir(kind)}
_COMPAT, _KERNELS = "tinyfix.common.compat", "tinyfix.common.kernels"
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


def read_modules(architecture: str | None) -> Modules:
    """By dotted name. Every import of the firmware's own modules is made absolute."""
    with_machine_code = bool(architecture)
    kernels = f"{_KERNELS}.{'viper' if with_machine_code else 'plain'}"
    modules = {"tinyfix": ast.parse(f"__version__ = {__version__!r}")}
    for path in sorted(PACKAGE_FOLDER.rglob("*.py")):
        name = ".".join(("tinyfix", *path.relative_to(PACKAGE_FOLDER).with_suffix("").parts))
        if path.stem != "__init__" and name != _COMPAT and (name == kernels or not name.startswith(_KERNELS)):
            stripper = _Stripper(name.rpartition(".")[0], kernels, with_machine_code)
            text = path.read_text(encoding="utf-8")
            modules[name] = stripper.visit(ast.parse(text + _FORGET_UNITS * (name == _UNLOAD)))
    return modules


class _Stripper(ast.NodeTransformer):
    def __init__(self, package: str, kernels: str, with_machine_code: bool) -> None:
        self._package, self._kernels, self._with_machine_code = package, kernels, with_machine_code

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
        return ast.ImportFrom(self._kernels if module == _KERNELS else module, node.names, 0)
