"""The UF2 file format, which a Pico's boot ROM takes (github.com/microsoft/uf2)."""

import struct

FLASH_START = 0x10000000
_BLOCK = struct.Struct("<8I476sI")
_FIRST_MAGIC, _SECOND_MAGIC, _LAST_MAGIC = 0x0A324655, 0x9E5D5157, 0x0AB16F30
_HAS_FAMILY = 0x2000
_PAGE_BYTES = 256
_RP2040, _RP2350_ARM = 0xE48BFF56, 0xE48BFF59


def pack(flash: bytes, machine: str) -> bytes:
    family, starts = _RP2350_ARM if "RP2350" in machine else _RP2040, range(0, len(flash), _PAGE_BYTES)
    blocks = []
    for number, at in enumerate(starts):
        header = _FIRST_MAGIC, _SECOND_MAGIC, _HAS_FAMILY, FLASH_START + at, _PAGE_BYTES, number, len(starts), family
        blocks.append(_BLOCK.pack(*header, flash[at : at + _PAGE_BYTES], _LAST_MAGIC))
    return b"".join(blocks)


def rp2040_flash(data: bytes, size: int) -> bytes | None:
    """The first `size` bytes of the flash. None if this is no UF2 file for an RP2040 that fits there."""
    flash = bytearray(b"\xff" * size)
    if not data or len(data) % _BLOCK.size:
        return None
    for magic, _, _, address, count, _, _, family, page, _ in _BLOCK.iter_unpack(data):
        at = address - FLASH_START
        if (magic, family) != (_FIRST_MAGIC, _RP2040) or count > len(page) or not 0 <= at <= size - count:
            return None
        flash[at : at + count] = page[:count]
    return bytes(flash)
