"""Puts numbers, texts, short tuples and `@inline` functions where they are used. Drops what nothing uses then."""

import ast
from collections import Counter
from copy import deepcopy
from itertools import combinations
from typing import Any

from .effects import conditional_parts, in_order, may_swap, may_write
from .scopes import bound_names
from .sources import PUBLIC_NAMES, SCOPES, Modules, has_node, name_of

_INTEGER_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.FloorDiv, ast.LShift, ast.RShift, ast.BitOr, ast.BitAnd)
_LONGEST_INLINED_TUPLE = 8  # of numbers. Each unit that reads one gets a copy.


def inline(modules: Modules) -> None:
    inliner = _Inliner(modules)
    for tree in modules.values():
        inliner.visit(tree)
        for node in tree.body:
            if isinstance(node, ast.FunctionDef) and _is_inline(node):
                node.decorator_list = []


def drop_unused(modules: Modules) -> None:
    while True:
        used = PUBLIC_NAMES.union(*map(used_globals, modules.values()))
        count = sum(len(tree.body) for tree in modules.values())
        for tree in modules.values():
            tree.body = [node for node in tree.body if _is_needed(node, used)]
        if count == sum(len(tree.body) for tree in modules.values()):
            return


def _is_needed(statement: ast.stmt, used: set[str]) -> bool:
    names, calls = set(bound_names([statement])), (node for node in in_order(statement) if isinstance(node, ast.Call))
    return not names or bool(names & used) or any(not _is_builtin(call.func) for call in calls)


def _is_builtin(function: ast.expr) -> bool:
    return isinstance(function, ast.Name) and ":" not in function.id


def used_globals(tree: ast.AST) -> set[str]:
    """Those that it reads, and those that it imports inside a function."""
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
    names |= {node.name for node in ast.walk(tree) if isinstance(node, ast.alias)}
    return {name for name in names if ":" in name}


def _is_inline(function: ast.FunctionDef) -> bool:
    return [ast.unparse(decorator) for decorator in function.decorator_list] == ["inline"]


def _number(node: ast.expr) -> int | float | None:
    """The value of a literal, or of arithmetic on whole ones. Arithmetic on floats is the board's to round."""
    if isinstance(node, ast.Constant):
        return node.value if isinstance(node.value, int | float) and not isinstance(node.value, bool) else None
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        value = _number(node.operand)
        return None if value is None else -value
    if isinstance(node, ast.BinOp) and isinstance(node.op, _INTEGER_OPERATORS):
        left, right = _number(node.left), _number(node.right)
        if isinstance(left, int) and isinstance(right, int):
            return int(eval(ast.unparse(node), {}))
    return None


def _table(arguments: list[ast.expr]) -> bytes | None:
    """A tuple of whole numbers, as bytes. A board would keep the tuple too, which is four times as large."""
    match arguments:
        case [ast.Tuple(items)]:
            numbers = [number for number in map(_number, items) if isinstance(number, int)]
            return bytes(numbers) if len(numbers) == len(items) else None
    return None


class _Inliner(ast.NodeTransformer):
    def __init__(self, modules: Modules) -> None:
        self._values: dict[str, ast.expr] = {}
        self._accessors: dict[str, tuple[list[str], ast.expr]] = {}
        self._numbers: dict[str, int | float | None] = {}
        for tree in modules.values():
            bindings = Counter(bound_names(tree.body))
            for node in deepcopy([each for each in tree.body if not isinstance(each, ast.ClassDef)]):
                match node:
                    case ast.Assign([ast.Name(name)], value) if bindings[name] == 1:
                        self._values[name] = value
                    case ast.FunctionDef(name, signature, [ast.Return(ast.expr() as value)]) if _is_inline(node):
                        parameters = [each.arg for each in ast.walk(signature) if isinstance(each, ast.arg)]
                        # A comprehension's variable could capture a local of the caller.
                        if len(parameters) == len(signature.args) and not has_node(value, SCOPES):
                            self._accessors[name] = parameters, value

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id not in self._values or not isinstance(node.ctx, ast.Load):
            return node
        match self._values[node.id]:
            case ast.Constant(str(text)):
                return ast.Constant(text)
            case ast.Tuple(items) if len(items) <= _LONGEST_INLINED_TUPLE and None not in map(_number, items):
                return deepcopy(self._values[node.id])
        if node.id not in self._numbers:
            self._numbers[node.id] = _number(self.visit(self._values[node.id]))
        number = self._numbers[node.id]
        return node if number is None else ast.parse(repr(number), mode="eval").body

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        name = node.func.id if isinstance(node.func, ast.Name) else ""
        if name == "int" and len(node.args) == 1 and isinstance(_number(node.args[0]), int):
            return node.args[0]
        if name == "bytes" and (table := _table(node.args)):
            return ast.Constant(table)
        parameters, value = self._accessors.get(name, ((), None))
        if value is None or len(parameters) != len(node.args) or any(isinstance(a, ast.Starred) for a in node.args):
            return node
        arguments, body = dict(zip(parameters, node.args, strict=True)), self.visit(deepcopy(value))
        inlined: ast.AST = substitute(body, arguments) if _keeps_order(arguments, body) else node
        return inlined


def _keeps_order(arguments: dict[str, ast.expr], body: ast.expr) -> bool:
    """A call works each argument out once, and all before the body. In place, they run where the body reads them."""
    worked_out = {name: given for name, given in arguments.items() if not isinstance(given, ast.Name | ast.Constant)}
    uses = [part for part in in_order(body) if isinstance(part, ast.Name) and part.id in worked_out]
    for name, given in worked_out.items():
        own = [use for use in uses if use.id == name]
        is_skippable = not own or own[0] in conditional_parts(body)
        if len(own) > 1 or (is_skippable and any(map(may_write, in_order(given)))):
            return False
    called = [step for expression in (*worked_out.values(), body) for step in in_order(expression)]
    inlined = [
        step for part in in_order(body) for step in (in_order(worked_out[name_of(part)]) if part in uses else [part])
    ]
    place = {step: index for index, step in enumerate(called)}
    return all(place[one] <= place[other] or may_swap(one, other) for one, other in combinations(inlined, 2))


def replace(tree: ast.AST, old: ast.AST, new: ast.AST) -> None:
    for node in ast.walk(tree):
        for field, value in ast.iter_fields(node):
            if value is old:
                setattr(node, field, new)
            elif isinstance(value, list) and old in value:
                value[value.index(old)] = new


def substitute(tree: ast.AST, values: dict[str, ast.expr]) -> Any:
    """The tree, with these values in place of their names."""
    return _Substituter(values).visit(tree)


class _Substituter(ast.NodeTransformer):
    def __init__(self, arguments: dict[str, ast.expr]) -> None:
        self._arguments = arguments

    def visit_Name(self, node: ast.Name) -> ast.expr:
        value = self._arguments.get(node.id, node)
        return ast.Name(value.id, node.ctx) if isinstance(value, ast.Name) else deepcopy(value)
