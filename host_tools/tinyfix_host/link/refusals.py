"""Refuses the Python whose meaning the passes would not keep. It runs before them, on the source's own names."""

import ast
from collections import Counter
from collections.abc import Iterator

from .scopes import bound_names, is_local, is_ours
from .sources import PUBLIC_NAMES, LinkError, Modules, foreign_attributes, name_of, own_fields

Finding = tuple[ast.AST, str]

_REBINDS = "a call could rebind this name behind its caller's back. Keep the value in an object"
_REFUSED = {
    ast.Global: _REBINDS,
    ast.Nonlocal: _REBINDS,
    ast.NamedExpr: "an assignment must be a statement of its own",
    ast.AsyncFunctionDef: "coroutines are not linked",
}


def refuse_unprovable(modules: Modules) -> None:
    classes = [node for tree in modules.values() for node in tree.body if isinstance(node, ast.ClassDef)]
    declared = foreign_attributes(modules).union(*map(own_fields, classes), *(bound_names(c.body) for c in classes))
    defined = (node for tree in modules.values() for node in ast.walk(tree))
    renamed = {node.name for node in defined if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    renamed -= {name.partition(":")[2] for name in PUBLIC_NAMES}
    origins: dict[str, str] = {}
    for module, tree in modules.items():
        for findings in (_in_statements(tree, declared, renamed), _in_classes(tree), _in_imports(tree, origins)):
            for node, reason in findings:
                raise LinkError(f"{module}: `{ast.unparse(node).splitlines()[0]}`: {reason}")


def _in_statements(tree: ast.Module, declared: set[str], renamed: set[str]) -> Iterator[Finding]:
    imported = {alias.asname or alias.name for node in tree.body if is_ours(node) for alias in vars(node)["names"]}
    for node in ast.walk(tree):
        match node:
            case _ if type(node) in _REFUSED:
                yield node, _REFUSED[type(node)]
            case ast.Attribute(ast.Name(owner), _, ast.Store()) if owner in imported:
                yield node, _REBINDS
            case ast.Attribute(_, field, ast.Store()) if field not in declared:
                yield node, "no class sets this field on itself, so its short name could be another field's"
            case ast.Call(function, _, keywords) if name_of(function) in renamed and not all(k.arg for k in keywords):
                yield node, "the arguments of our functions are renamed, so `**` cannot name them"
            case ast.ClassDef() if node not in tree.body:
                yield node, "a class must stand at the top of its module"


def _in_classes(tree: ast.Module) -> Iterator[Finding]:
    for owner in (node for node in tree.body if isinstance(node, ast.ClassDef)):
        earlier: Counter[str] = Counter()
        for member in owner.body:
            match member:
                case ast.FunctionDef(_, signature, _, decorators):
                    evaluated = [*decorators, *signature.defaults]
                    if "inline" in map(name_of, decorators) and "record" not in map(name_of, owner.decorator_list):
                        yield member, "only a record's method can be inlined"
                case ast.Assign(targets, value) if all(isinstance(target, ast.Name) for target in targets):
                    evaluated = [value]
                case ast.Pass():
                    continue
                case _:
                    yield member, "a class may hold only methods and plain assignments"
            if any(isinstance(n, ast.Name) and earlier[n.id] for part in evaluated for n in ast.walk(part)):
                yield member, "a class's body cannot use its own members, as a property's setter does"
            earlier.update(bound_names([member]))


def _in_imports(tree: ast.Module, origins: dict[str, str]) -> Iterator[Finding]:
    """What is imported from outside keeps its name, in a namespace that many modules share."""
    for node in ast.walk(tree):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) and not is_ours(node) else ():
            name, origin = alias.asname or alias.name, f"{getattr(node, 'module', '')}.{alias.name}"
            if is_local(name) or name == "*":
                yield node, "this name could be a local's. Import it under a longer one"
            if node in tree.body and origins.setdefault(name, origin) != origin:
                yield node, f"another module imports {origins[name]} under this name"
