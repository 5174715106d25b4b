"""Byte-level loops: machine code where the runtime has viper, and plain twins where not."""

import sys

from ..compat import TYPE_CHECKING

if TYPE_CHECKING:
    __all__ = ["bits", "crc24q", "divide_float", "find_sync", "fletcher", "ones", "unpack_fields", "xor_bytes"]
    from .plain import bits, crc24q, divide_float, find_sync, fletcher, ones, unpack_fields, xor_bytes
else:
    try:
        from .viper import bits, crc24q, divide_float, find_sync, fletcher, ones, unpack_fields, xor_bytes
    except (ImportError, SyntaxError, ValueError):  # no emitter, or code for another processor
        from .plain import bits, crc24q, divide_float, find_sync, fletcher, ones, unpack_fields, xor_bytes
    if sys.implementation.name == "cpython":
        from .with_zlib import fletcher
