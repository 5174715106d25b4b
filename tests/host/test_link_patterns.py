"""Small, awkward programs. Through the whole link step, each does what its source does, or is refused."""

import re
import subprocess
import sys
from textwrap import dedent, indent

import pytest

from tinyfix.common import compat
from tinyfix_host.link import link_texts
from tinyfix_host.link.sources import LinkError

SHARED = """
from .common.compat import inline, record

class Filter:
    def __init__(self):
        self.x = [1, 2]
        self.count = 0

    def predict(self):
        self.x = [10 * v for v in self.x]
        return 0

    def bump(self):
        self.count += 1
        return self.count

@record
class Pair:
    def __init__(self, one, other):
        self.second = other
        self.first = one

def both(one, other):
    return one, other
"""
# By name: definitions, and the body of a function that has a filter `f`.
KEPT = {
    "an argument reads what an earlier call writes": ("", "return both(f.predict(), [v for v in f.x])"),
    "a comprehension writes what an earlier argument read": ("", "return f.count, [f.bump() for _ in range(2)]"),
    "a comprehension may be skipped": ("", "return 2 < 1 < len([f.bump() for _ in range(2)]), f.count"),
    "a comprehension's variable is named like a keyword": (
        "",
        "key = 5\nb = [key for key in f.x]\nreturn key, max(b, key=abs)",
    ),
    "a closure in a comprehension": ("", "c = [lambda: v for v in f.x]\nd = [w for w in (7, 8)]\nreturn c[0](), d"),
    "a record's arguments have effects": ("", "p = Pair(f.bump(), f.bump())\nreturn p.first, p.second"),
    "a record's argument reads what another writes": ("", "p = Pair(f.count, f.bump())\nreturn p.first, p.second"),
    "an inlined function has a comprehension": (
        "@inline\ndef scaled(values, by):\n    return [by * v for v in values]",
        "one = 3\ntwo = 4\nreturn scaled(f.x, one), scaled(f.x, two)",
    ),
    "an inlined function ignores an argument": (
        "@inline\ndef head(one, other):\n    return one or other",
        "return head(1, f.bump()), f.count",
    ),
    "an inlined function reads before its argument runs": (
        "@inline\ndef plus(g, more):\n    return g.count + more",
        "return plus(f, f.bump())",
    ),
    "a built-in's method has the name of our sole method": (
        "from collections import deque\nclass Queue:\n    def popleft(self):\n        return 'ours'",
        "q = deque([1, 2], 5)\nvalue = q.popleft()\nreturn value, bool(Queue())",
    ),
    "a local has the name of our sole method": (
        "class Tool:\n    def key(self):\n        return 'ours'\ndef use(key):\n    return key(-3)",
        "return use(abs), bool(Tool()), max(f.x, key=abs)",
    ),
    "a keyword is named like a shortened local": (
        "def less(value, a=1):\n    return value - a",
        "return less(10, a=2), less(5)",
    ),
    "another class's field is set from outside": (
        "class Box:\n    def __init__(self):\n        self.inside = 1\n        self.beside = 2",
        "box = Box()\nbox.count = 7\nreturn box.inside, box.beside, box.count",
    ),
    "a lambda's default": ("", "x = 4\ng = lambda x=x: x + 1\nreturn g(), g(1)"),
    "an exception is named like a shortened local": (
        "",
        "try:\n    int('x')\nexcept ValueError as a:\n    kind = repr(a)\nreturn kind, self is not None, f.count",
    ),
    "a folded function catches an exception": (
        "def kind_of(text):\n    try:\n        int(text)\n    except ValueError as error:\n        return repr(error)",
        "kind = kind_of('x')\nreturn kind, f.count, self is not None",
    ),
    "an unused global's value has an effect": ("SEEN = Filter()\nUNUSED = SEEN.bump()", "return SEEN.count"),
    "values are swapped": ("", "a, b = 1, 2\na, b = b, a if a else 0\na, *c = b, a, 3\nreturn a, b, c"),
}
# By a phrase of the reason.
REFUSED = [
    ("no class sets this field", "", "f.a = 5\nreturn f.x"),
    ("no class sets this field", "", "p = Pair(1, 2)\np.third = 3\nreturn p.third"),
    ("compares a record", "", "return Pair(1, 2) == Pair(1, 2)"),
    ("compares a record", "", "p = Pair(1, 2)\nreturn p in [Pair(1, 2)]"),
    ("compares a record", "def same(p, q):\n    return p.first and p != q", "return same(Pair(1, 2), Pair(1, 2))"),
    ("rebind", "TOTAL = 0\ndef add():\n    global TOTAL\n    TOTAL += 1", "add()\nreturn TOTAL"),
    ("rebind", "", "n = 0\ndef add():\n    nonlocal n\n    n += 1\nadd()\nreturn n"),
    ("statement of its own", "", "n = 1\nreturn both(n, (n := 2))"),
    (
        "property's setter",
        "class Box:\n    @property\n    def size(self):\n        return 1\n"
        "    @size.setter\n    def size(self, value):\n        pass",
        "return Box().size",
    ),
    ("only a record's method", "class Box:\n    @inline\n    def size(self):\n        return 1", "return Box().size()"),
    ("`**` cannot name them", "", "return both(**{'one': 1, 'other': 2})"),
    ("could be a local's", "from math import e", "return e"),
    ("no class once it is linked", "", "return isinstance(f, Pair)"),
    (
        "from its arguments",
        "@record\nclass Twice:\n    def __init__(self, v):\n        self.once = v\n        self.again = self.once",
        "return Twice(1).again",
    ),
]


def program(definitions, body):
    run = indent("f = Filter()\n" + dedent(body), 8 * " ")
    return f"{SHARED}\n{definitions}\n\nclass Engine:\n    def run(self):\n{run}\n"


def printed(files, folder):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    code = "from tinyfix.engine import Engine; print(Engine().run())"
    return subprocess.check_output([sys.executable, "-S", "-c", code], cwd=folder, text=True)


def assert_same_result(text, folder):
    with open(compat.__file__) as file:
        source = {"tinyfix/engine.py": text, "tinyfix/common/compat.py": file.read()}
    linked = link_texts({"tinyfix.engine": text}, None)
    assert printed(linked, folder / "linked") == printed(source, folder / "source")
    return linked


@pytest.mark.parametrize("name", KEPT)
def test_linking_keeps_the_result(name, tmp_path):
    assert_same_result(program(*KEPT[name]), tmp_path)


@pytest.mark.parametrize(("reason", "definitions", "body"), REFUSED)
def test_what_cannot_be_proven_is_refused(reason, definitions, body):
    with pytest.raises(LinkError, match=re.escape(reason)):
        link_texts({"tinyfix.engine": program(definitions, body)}, None)


def test_a_comparison_of_records_that_the_link_step_cannot_see_fails_in_the_source():
    @compat.record
    class Point:
        pass

    with pytest.raises(TypeError, match="no `==`"):
        [Point()].index(Point())


def test_the_passes_still_do_their_work(tmp_path):
    definitions = "def sign(value):\n    if value < 0:\n        return -1\n    if value:\n        return 1"
    body = "p = Pair(f.count, 3)\nway = sign(p.second)\nlow, high = p.first, way\nreturn [v + low for v in f.x], high"
    core = assert_same_result(program(definitions, body), tmp_path)["tinyfix/core.py"]
    run = core[core.index("def run") :]
    assert "= [3, " in run and "while True:" in run and ".append(" in run and not re.search(r", \w+ = \(", run)
