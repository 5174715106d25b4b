"""Turns list and set comprehensions into loops. To MicroPython each is a function, which costs heap and a call."""

import ast

from .effects import conditional_parts, in_order, may_swap
from .inlining import replace
from .sources import Modules, has_node


def flatten_comprehensions(modules: Modules) -> None:
    functions = [node for tree in modules.values() for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    for function in functions:
        nodes = list(ast.walk(function))
        # A generator would keep the finished list alive while it waits.
        if not any(isinstance(node, ast.Yield | ast.YieldFrom) for node in nodes):
            for block in (value for node in nodes for _, value in ast.iter_fields(node) if isinstance(value, list)):
                block[:] = [new for old in block for new in _flattened(old)]


def _flattened(node: ast.AST) -> list[ast.AST]:
    """A loop for each comprehension that can run ahead of its statement, and then the statement."""
    if not isinstance(node, ast.stmt) or isinstance(node, ast.While | ast.FunctionDef):
        return [node]
    loops: list[ast.stmt] = []
    earlier: list[ast.AST] = []
    for part in list(in_order(node)):
        if isinstance(part, ast.ListComp | ast.SetComp) and _may_run_first(part, earlier, node):
            name = f"z{90 + len(loops)}"  # No function has so many locals of its own.
            loops += _loop(name, part)
            replace(node, part, ast.parse(name if isinstance(part, ast.ListComp) else f"set({name})", mode="eval").body)
        else:
            earlier.append(part)
    return [*loops, node]


def _may_run_first(comprehension: ast.expr, earlier: list[ast.AST], statement: ast.stmt) -> bool:
    # A closure would see the loop's variable change, when the next loop uses the same letter.
    if has_node(comprehension, (ast.Lambda, ast.GeneratorExp)) or comprehension in conditional_parts(statement):
        return False
    return all(may_swap(part, comprehension) for part in earlier)


def _loop(name: str, comprehension: ast.ListComp | ast.SetComp) -> list[ast.stmt]:
    append = ast.Attribute(ast.Name(name, ast.Load()), "append", ast.Load())
    body: list[ast.stmt] = [ast.Expr(ast.Call(append, [comprehension.elt], []))]
    for generator in reversed(comprehension.generators):
        for condition in reversed(generator.ifs):
            body = [ast.If(condition, body, [])]
        body = [ast.For(generator.target, generator.iter, body, [], lineno=0)]
    return [*ast.parse(f"{name} = []").body, *body]
