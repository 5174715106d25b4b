"""Puts a function that has one caller into that caller. On a board, each function costs some 50 bytes and a call.

The source can then have as many short, named steps as its readers like. A traceback names the caller.
"""

import ast
from collections import Counter
from collections.abc import Iterator
from itertools import count

from .inlining import replace, substitute
from .scopes import bound_names, is_ours
from .sources import PUBLIC_NAMES, SCOPES, Modules, foreign_attributes, has_node, name_of
from .units import CORE, Units

_YIELDS = (ast.Yield, ast.YieldFrom)
_UNFOLDED = (*SCOPES, *_YIELDS, ast.ExceptHandler, ast.Import)  # These bind names in ways of their own.
_LASTING = ("tinyfix.board.boot", "tinyfix.harness.")
_FIRST_TEMPORARY = 100  # No function has so many locals of its own.


def fold_single_calls(modules: Modules, units: Units) -> None:
    folder = _Folder(modules, units)
    for function in folder.unit_of:
        folder.fold_into(function)
    for body in _bodies(modules):
        body[:] = [node for node in body if node not in folder.folded] or [ast.Pass()]


def _bodies(modules: Modules) -> list[list[ast.stmt]]:
    """Those of the modules, and of their classes."""
    classes = [node for tree in modules.values() for node in tree.body if isinstance(node, ast.ClassDef)]
    return [tree.body for tree in modules.values()] + [owner.body for owner in classes]


class _Folder:
    def __init__(self, modules: Modules, units: Units) -> None:
        self.unit_of: dict[ast.FunctionDef, str] = {}
        self.folded: set[ast.stmt] = set()
        self._visited: set[ast.FunctionDef] = set()
        kept = foreign_attributes(modules) | PUBLIC_NAMES
        for unit, members in units.items():
            # The outermost frames last for the whole flight, and so would the locals that they took in.
            for tree in (modules[module] for module in members if not module.startswith(_LASTING)):
                for node in tree.body:
                    inside = node.body if isinstance(node, ast.ClassDef) else [node]
                    self.unit_of |= {f: unit for f in inside if isinstance(f, ast.FunctionDef) and not f.decorator_list}
                    if isinstance(node, ast.ClassDef) and node.name in PUBLIC_NAMES:
                        kept |= {name for name in bound_names(inside) if not name.startswith("_")}
        mentions = Counter(name_of(node) for tree in modules.values() for node in ast.walk(tree))
        # One mention is the definition, so the other can mean nothing else.
        self._once_called = {f.name: f for f in self.unit_of if mentions[f.name] == 2 and f.name not in kept}

    def fold_into(self, caller: ast.FunctionDef) -> None:
        if caller not in self._visited:
            self._visited.add(caller)
            # A generator's locals last while it waits.
            if not has_node(caller, _YIELDS):
                self._fold_block(caller, caller.body)

    def _fold_block(self, caller: ast.FunctionDef, block: list[ast.stmt]) -> None:
        statements, block[:] = block[:], []
        for statement in statements:
            for field in ("body", "orelse") if not isinstance(statement, ast.FunctionDef) else ():
                self._fold_block(caller, getattr(statement, field, []))
            while (call := _first_call(statement)) and (callee := self._callee(caller, call)):
                body, value = _expanded(callee, call, statement)
                block += body
                replace(statement, call, value)
                self.folded.add(callee)
            if not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Name | ast.Constant)):
                block.append(statement)

    def _callee(self, caller: ast.FunctionDef, call: ast.Call) -> ast.FunctionDef | None:
        """None if the call must stay. A feature's code never moves into another unit."""
        callee = self._once_called.get(name_of(call.func))
        if isinstance(call.func, ast.Name) != (":" in name_of(call.func)):  # A local only shares a method's name.
            return None
        if not callee or callee is caller or self.unit_of[callee] not in (CORE, self.unit_of[caller]):
            return None
        self.fold_into(callee)
        parameters = [node for node in ast.walk(callee.args) if isinstance(node, ast.arg)]
        is_plain = parameters == callee.args.args and len(parameters) == len(_arguments(call))
        is_plain = is_plain and not (call.keywords or any(isinstance(each, ast.Starred) for each in call.args))
        loops = (node for node in ast.walk(callee) if isinstance(node, ast.For | ast.While))
        if any(has_node(loop, ast.Return) for loop in loops) or "super" in map(name_of, ast.walk(callee)):
            return None
        return callee if is_plain and not any(has_node(each, _UNFOLDED) for each in callee.body) else None


def _arguments(call: ast.Call) -> list[ast.expr]:
    return [call.func.value, *call.args] if isinstance(call.func, ast.Attribute) else call.args


def _first_call(statement: ast.stmt) -> ast.Call | None:
    """The call that a statement starts with. Only that one can run ahead of it, with the same effect."""
    node: ast.AST = statement
    while True:
        match node:
            case ast.Call():
                return node
            case ast.Expr(first) | ast.Assign(_, first) | ast.Return(ast.expr() as first) | ast.For(_, first):
                node = first
            case ast.If(first) | ast.IfExp(first) | ast.UnaryOp(_, first) | ast.AugAssign(ast.Name(), _, first):
                node = first
            case ast.BoolOp(_, [first, *_]) | ast.Tuple([first, *_]) | ast.BinOp(first) | ast.Compare(first):
                node = first
            case _:
                return None


def _expanded(callee: ast.FunctionDef, call: ast.Call, statement: ast.stmt) -> tuple[list[ast.stmt], ast.expr]:
    """The statements that do the call's work, and the expression that then has its value."""
    temporaries = _temporaries(statement)
    imports = [alias for node in ast.walk(callee) if is_ours(node) for alias in vars(node)["names"]]
    assigned = dict.fromkeys([*bound_names(callee.body), *(alias.asname for alias in imports)])
    names: dict[str, ast.expr] = {}
    body: list[ast.stmt] = []
    for parameter, argument in zip(callee.args.args, _arguments(call), strict=True):
        names[parameter.arg] = argument
        if parameter.arg in assigned or not isinstance(argument, ast.Name | ast.Constant):
            names[parameter.arg] = next(temporaries)
            body.append(ast.Assign([ast.Name(name_of(names[parameter.arg]), ast.Store())], argument, lineno=0))
    names |= {name: next(temporaries) for name in assigned if name not in names}
    for alias in imports:
        alias.asname = name_of(names[alias.asname])
    *steps, last = own = [substitute(each, names) for each in callee.body]
    if not any(has_node(each, ast.Return) for each in own):
        return body + own, ast.Constant(None)
    if isinstance(last, ast.Return) and last.value and not any(has_node(each, ast.Return) for each in steps):
        return body + steps, last.value
    # A loop that runs once lets each return become a break.
    result = None if isinstance(statement, ast.Expr) and statement.value is call else next(temporaries)
    loop = ast.While(ast.Constant(True), own if isinstance(last, ast.Return) else [*own, ast.Return()], [])
    return [*body, _Breaker(result).visit(loop)], result or ast.Constant(None)


def _temporaries(statement: ast.stmt) -> Iterator[ast.Name]:
    """Each call uses the same few again, but for those that hold the statement's own values."""
    header = [value for _, value in ast.iter_fields(statement) if isinstance(value, ast.expr)]
    taken = {name_of(node) for value in header for node in ast.walk(value)}
    return (ast.Name(f"x{number}", ast.Load()) for number in count(_FIRST_TEMPORARY) if f"x{number}" not in taken)


class _Breaker(ast.NodeTransformer):
    def __init__(self, result: ast.Name | None) -> None:
        self._result = result

    def visit_Return(self, node: ast.Return) -> list[ast.stmt]:
        if not self._result:
            return [ast.Expr(node.value), ast.Break()] if node.value else [ast.Break()]
        target = ast.Name(self._result.id, ast.Store())
        return [ast.Assign([target], node.value or ast.Constant(None), lineno=0), ast.Break()]
