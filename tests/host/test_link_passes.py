"""Folding and pooling really fold and pool."""

import ast
import re

from tinyfix_host.link.folding import fold_single_calls
from tinyfix_host.link.pooling import pool_classes
from tinyfix_host.link.scopes import qualify
from tinyfix_host.link.units import CORE

PROGRAM = """
def sign(value):
    if value < 0:
        return -1
    if value:
        return 1

def twice(value):
    value *= 2
    return value

def first_even(values):
    for value in values:
        if not value % 2:
            return value

class Counter:
    def __init__(self, step):
        self.count, self.step = 0, step
        if step > 0:
            return
        self.step = 1

    def bump(self):
        self.count += self.step
        return self.count

    def peek(self):
        self.count += 100
        return 0

class Pair:
    def __init__(self):
        self.left = self.right = 3

def run(value):
    counter = Counter(value)
    doubled = twice(value)
    direction = sign(doubled)
    bumped = counter.bump()
    before = counter.count + counter.peek()
    return value, doubled, direction, bumped, before, first_even([1, doubled]), Pair().left
"""


def test_folding_and_pooling_keep_what_a_program_does():
    modules, units, results = {"tinyfix.program": ast.parse(PROGRAM)}, {CORE: ["tinyfix.program"]}, []
    qualify(modules)
    fold_single_calls(modules, units)
    pool_classes(modules, units, {"tinyfix.program:Counter": "A", "tinyfix.program:Pair": "B"})
    linked = ast.unparse(ast.fix_missing_locations(modules["tinyfix.program"])).replace("tinyfix.program:", "")
    assert re.findall(r"(?:def|class) (\w+)", linked) == ["first_even", "Counter", "A", "peek", "B", "run"]
    for source in (PROGRAM, linked):
        exec(source, names := {})
        results.append([names["run"](value) for value in (-2, 0, 5)])
    assert results[0] == results[1]
