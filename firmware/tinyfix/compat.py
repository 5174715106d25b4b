"""What MicroPython has and CPython lacks, and the reverse."""

TYPE_CHECKING = False


def const(value: int) -> int:
    """MicroPython's compiler inlines `_NAME = const(n)`, so such a name costs no heap."""
    return value
