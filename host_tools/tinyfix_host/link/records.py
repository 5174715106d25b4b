"""Turns each `@record` class into a list: its fields become indexes, and its methods functions."""

import ast

from tinyfix.config.table import DEFINITIONS

from .sources import BUILTIN_ATTRIBUTES, LinkError, Modules, name_of

_IDENTITY = (ast.Is, ast.IsNot)


def lower_records(modules: Modules) -> None:
    lowerer = _Lowerer()
    for module, tree in modules.items():
        tree.body = [each for node in tree.body for each in lowerer.unpack(module, node)]
    members = {*lowerer.fields, *lowerer.methods}
    if shared := members & (BUILTIN_ATTRIBUTES | _other_members(modules)):
        raise LinkError(f"a record shares these names with something else: {', '.join(sorted(shared))}")
    for tree in modules.values():
        for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
            _refuse_comparisons(function, lowerer.classes, members)
        lowerer.visit(tree)


def _refuse_comparisons(function: ast.FunctionDef, classes: set[str], members: set[str]) -> None:
    """Lists compare by their contents. What cannot be seen to be a record here, `compat.record` stops at run time."""
    nodes = list(ast.walk(function))
    compared = [node for node in nodes if isinstance(node, ast.Compare) and not isinstance(node.ops[0], _IDENTITY)]
    made = [node for node in nodes if isinstance(node, ast.Call) and name_of(node.func) in classes]
    records = [node.value for node in nodes if isinstance(node, ast.Attribute) and node.attr in members]
    records += [*made, *(node.targets[0] for node in nodes if isinstance(node, ast.Assign) and node.value in made)]
    # Comprehensions use the same letters again, for other things.
    looped = {name_of(n) for node in nodes if isinstance(node, ast.comprehension) for n in ast.walk(node.target)}
    texts = set(map(ast.unparse, records if compared else ())) - looped
    for node in compared:
        if texts.intersection(map(ast.unparse, [node.left, *node.comparators])):
            raise LinkError(f"{function.name} compares a record by value. Use `is`, or compare a field")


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
        self.classes: set[str] = set()
        self.fields: dict[str, int] = {}
        self.methods: dict[str, str] = {}

    def unpack(self, module: str, node: ast.stmt) -> list[ast.stmt]:
        """The statements that take a record class's place. Any other statement stays."""
        if not isinstance(node, ast.ClassDef) or list(map(ast.unparse, node.decorator_list)) != ["record"]:
            return [node]
        constructor, *methods = (member for member in node.body if isinstance(member, ast.FunctionDef))
        if constructor.name != "__init__" or len(node.body) > 1 + len(methods) or node.bases:
            raise LinkError(f"{node.name} must start with `__init__`, hold only methods, and have no base")
        self.classes.add(node.name)
        own, values = constructor.args.args[0].arg, []
        for index, statement in enumerate(constructor.body):
            match statement:
                case ast.Assign([ast.Attribute(ast.Name(target), name)], value) if target == own:
                    is_from_self = any(isinstance(part, ast.Name) and part.id == own for part in ast.walk(value))
                    if self.fields.setdefault(name, index) == index and not is_from_self:
                        values.append(value)
                        continue
            raise LinkError(
                f"{node.name} must only set fields of its own, from its arguments: {ast.unparse(statement)}"
            )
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
        if name_of(node.func) == "isinstance" and self.classes.intersection(map(name_of, ast.walk(node.args[-1]))):
            raise LinkError(f"a record has no class once it is linked: {ast.unparse(node)}")
        return self.generic_visit(node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        if node.attr in self.methods:
            raise LinkError(f"a record's method can only be called: {node.attr}")
        if node.attr in self.fields:
            return ast.Subscript(node.value, ast.Constant(self.fields[node.attr]), node.ctx)
        return node
