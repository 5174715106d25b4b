"""Renames each global to `module:name`, and each local to a letter, so that no two can be confused."""

import ast
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from string import ascii_lowercase, digits

from .sources import PUBLIC_NAMES, LinkError, Modules

_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


def is_ours(node: ast.AST) -> bool:
    """Whether this imports from the firmware itself."""
    return isinstance(node, ast.ImportFrom) and (node.module or "").startswith("tinyfix")


def is_local(name: str) -> bool:
    return name.rstrip(digits) in set(ascii_lowercase)


def bound_names(nodes: Iterable[ast.AST]) -> Iterator[str]:
    """The names that these statements bind in their own scope, imports aside."""
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, ast.ExceptHandler) and node.name:
            yield node.name
            yield from bound_names(node.body)
        elif not isinstance(node, (ast.Lambda, *_COMPREHENSIONS)):
            yield from bound_names(ast.iter_child_nodes(node))


def qualify(modules: Modules) -> None:
    calls = (node for tree in modules.values() for node in ast.walk(tree) if isinstance(node, ast.Call))
    keywords = {keyword.arg for call in calls for keyword in call.keywords if keyword.arg}
    for module, tree in modules.items():
        names = {name: f"{module}:{name}" for name in bound_names(tree.body)}
        for node in tree.body:
            for alias in node.names if isinstance(node, ast.ImportFrom) and is_ours(node) else ():
                target = f"{vars(node)['module']}.{alias.name}"
                names[alias.asname or alias.name] = target if target in modules else ":".join(target.rsplit(".", 1))
        _Qualifier(modules, names, keywords).visit(tree)


class _Qualifier(ast.NodeTransformer):
    def __init__(self, modules: Modules, names: dict[str, str], keywords: set[str]) -> None:
        self._modules, self._names, self._keywords = modules, names, keywords
        self._taken: set[str] = set()  # by the locals of the scopes that we are in
        self._is_in_function = self._is_public = False

    def visit_Name(self, node: ast.Name) -> ast.AST:
        node.id = self._names.get(node.id, node.id)
        return node

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        node.name = node.name and self._names[node.name]
        return self.generic_visit(node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.value, ast.Name) and node.value.id in self._modules:
            return ast.Name(f"{node.value.id}:{node.attr}", node.ctx)
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        if is_ours(node) and self._is_in_function:
            if node.module not in self._modules:
                raise LinkError(f"inside a function, import names and not modules: {ast.unparse(node)}")
            for alias in node.names:
                alias.name, alias.asname = f"{node.module}:{alias.name}", self._names[alias.asname or alias.name]
        return node

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        node.name = self._names[node.name]
        self._is_public = node.name in PUBLIC_NAMES
        node.bases = [self.visit(base) for base in node.bases]
        for member in node.body:
            if isinstance(member, ast.Assign):
                member.value = self.visit(member.value)
            elif isinstance(member, ast.FunctionDef):
                self._visit_scope(member, member.args, member.body)
        self._is_public = False
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if not self._is_in_function:
            node.name = self._names[node.name]
        if "micropython.asm_thumb" in map(ast.unparse, node.decorator_list):  # Its arguments are registers.
            return self.generic_visit(node)
        return self._visit_scope(node, node.args, node.body)

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        return self._visit_scope(node, node.args, [])

    def _visit_comprehension(self, node: ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp) -> ast.AST:
        # The first iterable belongs to the scope outside.
        first = node.generators[0]
        iterable, first.iter = self.visit(first.iter), ast.Constant(None)
        self._visit_scope(node, None, [generator.target for generator in node.generators])
        first.iter = iterable
        return node

    visit_ListComp = visit_SetComp = visit_DictComp = visit_GeneratorExp = _visit_comprehension

    def _visit_scope(self, node: ast.AST, signature: ast.arguments | None, body: Sequence[ast.AST]) -> ast.AST:
        """The board keeps the name of every argument. Letters cost least, since all functions share them."""
        # Defaults belong to the scope outside.
        defaults = [self.visit(each) for each in signature.defaults] if signature else []
        keyword_defaults = [each and self.visit(each) for each in signature.kw_defaults] if signature else []
        if signature:
            signature.defaults, signature.kw_defaults = [], []
        outer = self._names, self._taken, self._is_in_function
        arguments = [each for each in ast.walk(signature) if isinstance(each, ast.arg)] if signature else []
        self._name_locals([argument.arg for argument in arguments], body)
        self._is_in_function = True
        for argument in arguments:
            argument.arg = self._names[argument.arg]
        self.generic_visit(node)
        self._names, self._taken, self._is_in_function = outer
        if signature:
            signature.defaults, signature.kw_defaults = defaults, keyword_defaults
        return node

    def _name_locals(self, arguments: list[str], body: Sequence[ast.AST]) -> None:
        nodes = [node for statement in body for node in ast.walk(statement)]
        imports = [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
        imported = [alias.asname or alias.name for node in imports for alias in node.names]
        kept = {name for name in arguments if self._is_public or name in self._keywords}
        kept |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        kept |= {alias.asname or alias.name for node in imports if not is_ours(node) for alias in node.names}
        if hidden := {self._names.get(name) for name in self._names if name not in kept} & kept:
            raise LinkError(f"these names would hide a shortened one. Make them longer: {hidden}")
        self._names, self._taken = dict(self._names), self._taken | kept
        letters = (letter + str(rounds or "") for rounds in count() for letter in ascii_lowercase)
        for name in dict.fromkeys([*arguments, *bound_names(body), *imported]):
            self._names[name] = name if name in kept else next(each for each in letters if each not in self._taken)
            self._taken.add(self._names[name])
