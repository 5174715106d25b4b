"""The firmware on CPython, with every float rounded to 32 bits as a board would have it."""

import ast
import builtins
import math
import sys
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from types import CodeType, ModuleType
from typing import Any

from ..firmware_files import PACKAGE_FOLDER
from ..inputs.feed import Delivery
from . import cpython

PACKAGE = "tinyfix_float32"  # a second copy, so that the host's own imports stay as they are
_INTEGER_OPERATORS = (ast.LShift, ast.RShift, ast.BitAnd, ast.BitOr, ast.BitXor)
_cell = array("f", [0.0])


def single(value: Any) -> Any:
    if value.__class__ is float:
        _cell[0] = value
        return _cell[0]
    return value


def _divide(top: Any, bottom: Any) -> float:
    """A board turns each int into a float first, and a large one into infinity."""
    _cell[0] = top
    top, _cell[0] = _cell[0], bottom
    _cell[0] = top / _cell[0]
    return _cell[0]


def _rounding(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: single(function(*(single(float(argument)) for argument in arguments)))


def _sum(values: Iterable[Any]) -> Any:
    total = 0
    for value in values:
        total = single(total + value)
    return total


_HELPERS = {
    "__single__": single,
    "__divide__": _divide,
    "sum": _sum,
    "round": lambda *arguments: single(round(*arguments)),
    "divmod": lambda top, bottom: tuple(map(single, divmod(top, bottom))),
}
_MATH = ModuleType("math")
vars(_MATH).update({k: _rounding(v) if callable(v) else single(v) for k, v in vars(math).items() if k[0] != "_"})


class _Rounder(ast.NodeTransformer):
    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return ast.Constant(single(node.value))

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.Div):
            return _call("__divide__", node.left, node.right)
        return node if isinstance(node.op, _INTEGER_OPERATORS) else _call("__single__", node)

    def visit_AugAssign(self, node: ast.AugAssign) -> Any:
        self.generic_visit(node)
        if isinstance(node.op, _INTEGER_OPERATORS):
            return node
        value = ast.parse(ast.unparse(node.target), mode="eval").body
        return [node, ast.Assign([node.target], _call("__single__", value))]

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        return _call("__single__", node) if isinstance(node.func, ast.Name) and node.func.id == "float" else node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        if node.module == "math":
            node.module = f"{PACKAGE}_math"
        return node

    def visit_Import(self, node: ast.Import) -> ast.AST:
        if any(alias.name == "math" for alias in node.names):
            raise ImportError("firmware must use `from math import ...`, or its floats escape rounding")
        return node


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


class _Loader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        tree = _Rounder().visit(ast.parse(self.get_data(self.path), self.path))
        code: CodeType = compile(ast.fix_missing_locations(tree), self.path, "exec")
        return code

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(builtins) | _HELPERS
        super().exec_module(module)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        top, *parts = name.split(".")
        if top != PACKAGE:
            return None
        place = PACKAGE_FOLDER.joinpath(*parts)
        file = place / "__init__.py" if place.is_dir() else place.with_suffix(".py")
        return spec_from_file_location(name, file, loader=_Loader(name, str(file))) if file.exists() else None


def load(name: str) -> Any:
    """A firmware module, such as `sky.kepler`, in single precision."""
    if f"{PACKAGE}_math" not in sys.modules:
        sys.modules[f"{PACKAGE}_math"] = _MATH
        sys.meta_path.insert(0, _Finder())
    return import_module(f"{PACKAGE}.{name}")


def run(deliveries: Iterable[Delivery], changes: dict[str, Any]) -> Iterator[bytes]:
    return cpython.run(deliveries, changes, load("harness.replay").Replay)
