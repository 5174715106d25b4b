"""What MicroPython's compiler and the link step know by name. Without them, these change nothing."""

TYPE_CHECKING = False

if TYPE_CHECKING:
    from typing import TypeVar

    Same = TypeVar("Same")


def const(value: int) -> int:
    """The compiler inlines `_NAME = const(n)`, so such a name costs no heap."""
    return value


def ptr8(data: "Same") -> "Same":
    """In a viper function, the address of a buffer."""
    return data


def inline(function: "Same") -> "Same":
    """The link step puts this one-line function's expression wherever it is called."""
    return function


def record(plain_class: "Same") -> "Same":
    """The link step turns this class's objects into lists, which take half the heap.

    Its `__init__` may only set the fields, and nothing else in the firmware may share a member's name.
    Lists compare by their contents, so records may only be compared with `is`.
    """
    for name in ("__eq__", "__hash__"):
        setattr(plain_class, name, _refuse_comparison)
    return plain_class


def _refuse_comparison(*_: object) -> bool:
    raise TypeError("a record has no `==` and no hash")


class micropython:
    """The compiler turns a function under one of these into machine code."""

    @staticmethod
    def viper(function: "Same") -> "Same":
        return function

    native = viper
