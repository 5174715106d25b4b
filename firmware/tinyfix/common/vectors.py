"""Arithmetic on arrays of 32-bit floats. For an RP2040, the link step takes `kernels.vectors_on_rp2040` instead."""

from .compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any


def _quickest() -> "Any":
    try:
        from .kernels.vectors_with_ulab import add_scaled, dot
    except ImportError:
        from .kernels.vectors import add_scaled, dot
    return add_scaled, dot


add_scaled, dot = _quickest()

if TYPE_CHECKING:
    from .kernels.vectors import add_scaled, dot

    __all__ = ["add_scaled", "dot"]
