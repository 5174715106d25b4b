"""Turns each `@record` class into a list: its fields become indexes, and its methods functions."""

import ast

from tinyfix.config.table import DEFINITIONS

from .sources import BUILTIN_ATTRIBUTES, LinkError, Modules


def lower_records(modules: Modules) -> None:
    lowerer = _Lowerer()
    for module, tree in modules.items():
        tree.body = [each for node in tree.body for each in lowerer.unpack(module, node)]
    members = {*lowerer.fields, *lowerer.methods}
    if shared := members & (BUILTIN_ATTRIBUTES | _other_members(modules)):
        raise LinkError(f"a record shares these names with something else: {', '.join(sorted(shared))}")
    for tree in modules.values():
        lowerer.visit(tree)


def _other_members(modules: Modules) -> set[str]:
    """What the remaining classes define or set on themselves, and the names of the settings."""
    names = set()
    for tree in modules.values():
        for owner in (node for node in tree.body if isinstance(node, ast.ClassDef)):
            for member in owner.body:
                if isinstance(member, ast.FunctionDef):
                    own = member.args.args[0].arg if member.args.args else ""
                    attributes = (node for node in ast.walk(member) if isinstance(node, ast.Attribute))
                    names |= {member.name, *(node.attr for node in attributes if ast.unparse(node.value) == own)}
                elif isinstance(member, ast.Assign):
                    names |= set(map(ast.unparse, member.targets))
    return names | {name for name, _, _ in DEFINITIONS}


class _Lowerer(ast.NodeTransformer):
    def __init__(self) -> None:
        self.fields: dict[str, int] = {}
        self.methods: dict[str, str] = {}

    def unpack(self, module: str, node: ast.stmt) -> list[ast.stmt]:
        """The statements that take a record class's place. Any other statement stays."""
        if not isinstance(node, ast.ClassDef) or list(map(ast.unparse, node.decorator_list)) != ["record"]:
            return [node]
        constructor, *methods = (member for member in node.body if isinstance(member, ast.FunctionDef))
        values = []
        for index, statement in enumerate(constructor.body):
            match statement:
                case ast.Assign([ast.Attribute(_, name)], value) if self.fields.setdefault(name, index) == index:
                    values.append(value)
                case _:
                    raise LinkError(f"{node.name} must only set fields of its own: {ast.unparse(statement)}")
        constructor.name, constructor.args.args = node.name, constructor.args.args[1:]
        constructor.body, constructor.decorator_list = [ast.Return(ast.List(values, ast.Load()))], [ast.Name("inline")]
        for method in methods:
            if method.name in self.methods:
                raise LinkError(f"two records have a method called {method.name}")
            self.methods[method.name] = f"{module}:{method.name}"
            method.name = self.methods[method.name]
        return [constructor, *methods]

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if isinstance(node.func, ast.Attribute) and node.func.attr in self.methods:
            node.args = [node.func.value, *node.args]
            node.func = ast.Name(self.methods[node.func.attr], ast.Load())
        return self.generic_visit(node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        if node.attr in self.fields:
            return ast.Subscript(node.value, ast.Constant(self.fields[node.attr]), node.ctx)
        return node
