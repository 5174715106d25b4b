"""The definition of each kernel, in Python that runs anywhere."""

from array import array

from ..compat import TYPE_CHECKING

if TYPE_CHECKING:
    Bytes = bytes | bytearray


def _crc_of_byte(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = crc << 1 ^ (0x1864CFB if crc & 0x800000 else 0)
    return crc


_CRC_TABLE = array("i", [_crc_of_byte(byte) for byte in range(256)])


def find_sync(data: "Bytes", start: int, end: int) -> int:
    """Where the next UBX or RTCM 3 frame could start, or `end`."""
    ubx = data.find(b"\xb5", start, end)
    if ubx >= 0:
        end = ubx
    rtcm = data.find(b"\xd3", start, end)
    return end if rtcm < 0 else rtcm


def fletcher(data: "Bytes", start: int, end: int) -> int:
    """The UBX checksum: CK_A in the low byte, CK_B in the high one."""
    total = weighted = 0
    for byte in data[start:end]:
        total += byte
        weighted += total
    return total & 255 | (weighted & 255) << 8


def crc24q(data: "Bytes", start: int, end: int) -> int:
    crc = 0
    table = _CRC_TABLE
    for byte in data[start:end]:
        crc = (crc & 0xFFFF) << 8 ^ table[crc >> 16 ^ byte]
    return crc


def xor_bytes(data: "Bytes") -> int:
    checksum = 0
    for byte in data:
        checksum ^= byte
    return checksum


def bits(data: "Bytes", position: int, width: int) -> int:
    """A big-endian field of up to 30 bits. A negative width reads two's complement."""
    size = abs(width)
    end = position + size
    value = int.from_bytes(data[position >> 3 : end + 7 >> 3], "big") >> (-end & 7) & (1 << size) - 1
    return value - (1 << size) if width < 0 and value >> size - 1 else value


def ones(data: "Bytes", position: int, width: int) -> bytearray:
    """The places of a mask's ones, counted from 1."""
    end = position + width
    digits = bin(
        int.from_bytes(data[position >> 3 : end + 7 >> 3], "big") >> (-end & 7) & (1 << width) - 1 | 1 << width
    )
    return bytearray([place for place, digit in enumerate(digits[2:]) if place and digit == "1"])


def unpack_fields(layout: bytes, data: "Bytes", position: int, end: int, fields: "array[int]") -> bool:
    """Shift each field of a layout (see `sky.fields`) into its place. False if it does not end by bit `end`."""
    message, length = int.from_bytes(data[position >> 3 : end + 7 >> 3], "big") >> (-end & 7), end - position
    for at in range(0, len(layout), 2):
        field, kind = layout[at], layout[at + 1]
        width = kind & 63
        length -= width
        if length < 0:
            return False
        value = message >> length & (1 << width) - 1
        if kind > 63 and value >> width - 1:
            value = (1 << width - 1) - value if kind & 128 else value - (1 << width)
        fields[field] = ((fields[field] << width) + value + 0x80000000 & 0xFFFFFFFF) - 0x80000000
    return True


def divide_float(data: "Bytes", offset: int, size: int, divisor: int, shift: int) -> int:
    """The low 29 bits of `x * 2**shift / divisor`, rounded toward zero, with no float involved.

    x is a little-endian IEEE number of 4 or 8 bytes. Infinities, NaNs and anything above 2**40
    give 0. The divisor is below 2**22.
    """
    raw = int.from_bytes(data[offset : offset + size], "little")
    if size == 8:
        exponent, mantissa, places = (raw >> 52 & 0x7FF) - 1023, raw & 0xFFFFFFFFFFFFF | 0x10000000000000, 52
    else:
        exponent, mantissa, places = (raw >> 23 & 0xFF) - 127, raw & 0x7FFFFF | 0x800000, 23
    if exponent > 40:
        return 0
    shift += exponent - places
    quotient = (mantissa << shift if shift > 0 else mantissa >> -shift) // divisor
    return (-quotient if raw >> 8 * size - 1 else quotient) & 0x1FFFFFFF
