"""Reads the firmware's modules for one processor, without their types, docstrings and assertions."""

import ast
from importlib.util import resolve_name

from tinyfix import __version__

from .sources import Modules, is_viper

_COMPAT, _KERNELS = "tinyfix.common.compat", "tinyfix.common.kernels"
RP2040 = "armv6m"  # its architecture
# Modules that give way to a quicker one, with the same results.
RP2040_TWINS = {
    "tinyfix.common.vectors": f"{_KERNELS}.vectors_on_rp2040",
    f"{_KERNELS}.outer_products": f"{_KERNELS}.outer_products_on_rp2040",
    "tinyfix.solve.normal_equations": "tinyfix.solve.normal_equations_by_kernel",
}
_UNLOAD, _FORGET_UNITS = "tinyfix.common.unload", "    _units.clear()"  # The loader must let go of the unit too.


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
