"""What MicroPython's compiler knows by name, so that the same source runs on CPython."""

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


class micropython:
    """The compiler turns a function under one of these into machine code."""

    @staticmethod
    def viper(function: "Same") -> "Same":
        return function

    native = viper
