"""Turns list and set comprehensions into loops. To MicroPython each is a function, which costs heap and a call."""

import ast

from .sources import Modules

# What lies inside these may run later, more than once, or not at all.
_OPAQUE = (ast.stmt, ast.Lambda, ast.GeneratorExp, ast.DictComp, ast.IfExp, ast.BoolOp)


def flatten_comprehensions(modules: Modules) -> None:
    functions = [node for tree in modules.values() for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    for function in functions:
        nodes = list(ast.walk(function))
        # A generator would keep the finished list alive while it waits.
        if not any(isinstance(node, ast.Yield | ast.YieldFrom) for node in nodes):
            for block in (value for node in nodes for _, value in ast.iter_fields(node) if isinstance(value, list)):
                block[:] = [new for old in block for new in _flattened(old)]


def _flattened(node: ast.AST) -> list[ast.AST]:
    """A loop for each comprehension that a statement always runs, and then the statement."""
    if not isinstance(node, ast.stmt) or isinstance(node, ast.While):
        return [node]
    hoister = _Hoister()
    hoister.generic_visit(node)
    return [*hoister.loops, node]


class _Hoister(ast.NodeTransformer):
    def __init__(self) -> None:
        self.loops: list[ast.stmt] = []

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.SetComp):
            node = ast.Call(ast.Name("set", ast.Load()), [ast.ListComp(node.elt, node.generators)], [])
        if not isinstance(node, ast.ListComp):
            return node if isinstance(node, _OPAQUE) else self.generic_visit(node)
        name = f"z{90 + len(self.loops)}"  # No function has so many locals of its own.
        body: list[ast.stmt] = [
            ast.Expr(ast.Call(ast.Attribute(ast.Name(name, ast.Load()), "append", ast.Load()), [node.elt], []))
        ]
        for generator in reversed(node.generators):
            for condition in reversed(generator.ifs):
                body = [ast.If(condition, body, [])]
            body = [ast.For(generator.target, generator.iter, body, [], lineno=0)]
        self.loops += [*ast.parse(f"{name} = []").body, *body]
        return ast.Name(name, ast.Load())
