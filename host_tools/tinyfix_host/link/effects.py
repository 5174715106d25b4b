"""What an expression reads and may change, so that a pass moves it only where the order cannot matter."""

import ast
from collections.abc import Iterable, Iterator

from .sources import SCOPES

# These change nothing, and call nothing of ours.
_PURE_FUNCTIONS = {"abs", "bool", "float", "int", "len", "range", "round", "sqrt", "zip", "enumerate"}
_PURE_WITH_TWO_ARGUMENTS = {"max", "min"}  # With one, they could run a generator.


def in_order(node: ast.AST) -> Iterator[ast.AST]:
    """A node's parts and then the node, as Python works them out. Statements inside it are left out."""
    match node:
        case ast.Assign(targets, value):
            parts: Iterable[ast.AST | None] = [value, *targets]
        case ast.For(_, iterable):
            parts = [iterable]
        case ast.Dict(keys, values):
            parts = [part for pair in zip(keys, values, strict=True) for part in pair]
        case ast.IfExp(test, body, orelse):
            parts = [test, body, orelse]
        case _:
            parts = [] if isinstance(node, SCOPES) else ast.iter_child_nodes(node)
    for part in parts:
        if part and not isinstance(part, ast.stmt | ast.ExceptHandler):
            yield from in_order(part)
    yield node


def conditional_parts(node: ast.AST) -> set[ast.AST]:
    """Those that may not be worked out at all."""
    skippable: list[ast.expr] = []
    for part in in_order(node):
        match part:
            case ast.BoolOp(_, [_, *rest]) | ast.Compare(_, _, [_, *rest]):
                skippable += rest
            case ast.IfExp(_, body, orelse):
                skippable += [body, orelse]
    return {part for branch in skippable for part in ast.walk(branch)}


def may_write(node: ast.AST) -> bool:
    """Of this one step, without its parts."""
    match node:
        case ast.Call(ast.Name(name), arguments):
            return not (name in _PURE_FUNCTIONS or (name in _PURE_WITH_TWO_ARGUMENTS and len(arguments) > 1))
        case ast.Call() | ast.Yield() | ast.YieldFrom():
            return True
    return isinstance(node, SCOPES) and any(may_write(part) for part in ast.walk(node) if part is not node)


def _may_read(node: ast.AST) -> bool:
    """Whether a call could change this step's value. None can rebind a name, since `global` is refused."""
    return isinstance(node, (ast.Attribute, ast.Subscript, ast.Call, ast.Starred, ast.Compare, *SCOPES))


def may_swap(one: ast.AST, other: ast.AST) -> bool:
    """Whether two steps give the same in either order."""
    if may_write(one):
        return not (may_write(other) or _may_read(other))
    return not (may_write(other) and _may_read(one))
