"""What every pass asks of the firmware's syntax trees, and the names that must stay as they are."""

import ast
from array import array
from collections import deque
from io import BytesIO
from types import GeneratorType

from .free_names import FREE_NAMES

Modules = dict[str, ast.Module]

# What a program on the board may import, by module. These keep their names and their arguments' names.
ENTRY_POINTS = {
    "tinyfix.engine": ["tinyfix.engine:Engine"],
    "tinyfix.fix": [
        f"tinyfix.fix:{name}" for name in ("Fix", "NO_FIX", "SPP", "DGNSS", "RTK_FIXED", "RTK_FLOAT", "ESTIMATED")
    ],
    "tinyfix.settings": ["tinyfix.settings:Settings", "tinyfix.common.errors:SettingError"],
    "tinyfix.wire.nmea": ["tinyfix.wire.nmea:NmeaWriter"],
    "tinyfix.wire.ubx.solution": ["tinyfix.wire.ubx.solution:UbxWriter"],
    "tinyfix.wire.mavlink": ["tinyfix.wire.mavlink:Mavlink"],
    "tinyfix.board.cooperative": ["tinyfix.board.cooperative:SteppedEngine"],
    "tinyfix.board.module.driver": ["tinyfix.board.module.driver:Module"],
    "tinyfix.board.boot": ["tinyfix.board.boot:main"],
    "tinyfix.harness.replay": ["tinyfix.harness.replay:Replay"],
    "tinyfix.harness.records": ["tinyfix.harness.records:serve"],
    "tinyfix.harness.bench": ["tinyfix.harness.bench:Bench"],
}
PUBLIC_NAMES = {name for names in ENTRY_POINTS.values() for name in names}
SCOPES = (ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_BUILTIN_TYPES = array, bytearray, BytesIO, deque, dict, float, GeneratorType, int, list, OSError, set, str
BUILTIN_ATTRIBUTES = {name for kind in _BUILTIN_TYPES for name in dir(kind)}.union(FREE_NAMES)
_OF_A_FILESYSTEM = {"open", "readblocks", "writeblocks", "ioctl"}  # The last three are called by MicroPython.
# A module that imports one of these handles foreign objects, so any public attribute there may be theirs.
_DEVICE_MODULES = {"machine", "network", "rp2", "select", "socket", "numpy", "re"}


class LinkError(Exception):
    """The firmware does something that the link step cannot follow."""


def is_viper(function: ast.FunctionDef) -> bool:
    return any(ast.unparse(decorator) == "micropython.viper" for decorator in function.decorator_list)


def name_of(node: ast.AST) -> str:
    """The name or the attribute that this defines or mentions, if any."""
    match node:
        case ast.FunctionDef(name) | ast.Name(name) | ast.Attribute(_, name) | ast.alias(name):
            return name
        case ast.Constant(str(name)):
            return name
    return ""


def has_node(tree: ast.AST, kinds: type | tuple[type, ...]) -> bool:
    return any(isinstance(node, kinds) for node in ast.walk(tree))


def own_fields(owner: ast.ClassDef) -> list[str]:
    """Those in the class's body, and those that its methods set on their first argument."""
    fields = [name.id for name in class_fields(owner)]
    for method in (member for member in owner.body if isinstance(member, ast.FunctionDef) and member.args.args):
        stores = (n for n in ast.walk(method) if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store))
        fields += [node.attr for node in stores if name_of(node.value) == method.args.args[0].arg]
    return fields


def class_fields(owner: ast.ClassDef) -> list[ast.Name]:
    targets = (target for member in owner.body if isinstance(member, ast.Assign) for target in member.targets)
    return [target for target in targets if isinstance(target, ast.Name)]


def foreign_attributes(modules: Modules) -> set[str]:
    """Those that may belong to an object that is not ours, or that a text may name."""
    foreign = BUILTIN_ATTRIBUTES | _OF_A_FILESYSTEM
    # An inlined function brings its use of a module along, and not its import.
    plain = (node for tree in modules.values() for node in ast.walk(tree) if isinstance(node, ast.Import))
    everywhere = {alias.asname or alias.name for node in plain for alias in node.names}
    for tree in modules.values():
        nodes = list(ast.walk(tree))
        imports = [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
        imports = [node for node in imports if not (getattr(node, "module", "") or "").startswith("tinyfix")]
        imported = {alias.asname or alias.name for node in imports for alias in node.names}
        imported |= {node.module or "" for node in imports if isinstance(node, ast.ImportFrom)}
        foreign |= {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
        for node in (node for node in nodes if isinstance(node, ast.Attribute)):
            if _root_name(node) in imported | everywhere or (
                imported & _DEVICE_MODULES and not node.attr.startswith("_")
            ):
                foreign.add(node.attr)
    return foreign


def _root_name(node: ast.expr) -> str:
    return _root_name(node.value) if isinstance(node, ast.Attribute) else name_of(node)
