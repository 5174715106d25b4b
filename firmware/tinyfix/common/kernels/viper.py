# mypy: ignore-errors
"""The kernels of `plain.py`, as machine code. Nothing here checks a bound: the callers do."""

from array import array

import micropython

# CRC-24Q of each nibble. A table for whole bytes would cost 1 KB of heap.
_CRC_OF_NIBBLES = array("i", [
    0x000000, 0x864CFB, 0x8AD50D, 0x0C99F6, 0x93E6E1, 0x15AA1A, 0x1933EC, 0x9F7F17,
    0xA18139, 0x27CDC2, 0x2B5434, 0xAD18CF, 0x3267D8, 0xB42B23, 0xB8B2D5, 0x3EFE2E,
])  # fmt: skip


@micropython.viper
def find_sync(data: ptr8, start: int, end: int) -> int:
    while start < end:
        byte = data[start]
        if byte == 0xB5:
            break
        if byte == 0xD3:
            break
        start += 1
    return start


@micropython.viper
def fletcher(data: ptr8, start: int, end: int) -> int:
    total = 0
    weighted = 0
    while start < end:
        total += data[start]
        weighted += total
        start += 1
    return total & 255 | (weighted & 255) << 8


@micropython.viper
def crc24q(data: ptr8, start: int, end: int) -> int:
    crc = 0
    table = ptr32(_CRC_OF_NIBBLES)
    while start < end:
        crc ^= data[start] << 16
        start += 1
        crc = table[crc >> 20 & 15] ^ crc << 4
        crc = table[crc >> 20 & 15] ^ crc << 4
    return crc & 0xFFFFFF


@micropython.viper
def xor_bytes(data) -> int:
    pointer = ptr8(data)
    index = int(len(data))
    checksum = 0
    while index:
        index -= 1
        checksum ^= pointer[index]
    return checksum


@micropython.viper
def bits(data: ptr8, position: int, width: int) -> int:
    at = position >> 3
    known = 8 - (position & 7)
    value = data[at] & (1 << known) - 1
    if width < 0:
        width = 0 - width
        value -= value >> known - 1 << known
    while known + 8 <= width:
        at += 1
        value = value << 8 | data[at]
        known += 8
    if known >= width:
        return value >> known - width
    return value << width - known | data[at + 1] >> 8 - width + known


@micropython.viper
def ones(data: ptr8, position: int, width: int):
    places = bytearray()
    place = 0
    while place < width:
        place += 1
        if data[position >> 3] << (position & 7) & 128:
            places.append(place)
        position += 1
    return places


@micropython.viper
def unpack_fields(layout, data: ptr8, position: int, end: int, fields: ptr32) -> bool:
    at = 0
    pairs = ptr8(layout)
    while at < int(len(layout)):
        kind = pairs[at + 1]
        stop = position + (kind & 63)
        if stop > end:
            return False
        sign = data[position >> 3] >> (7 - (position & 7)) & 1
        value = fields[pairs[at]] - (sign & kind >> 6)
        position += kind >> 7
        while position < stop:
            value = value << 1 | data[position >> 3] >> (7 - (position & 7)) & 1
            position += 1
        if sign & kind >> 7:
            value = 0 - value
        fields[pairs[at]] = value
        at += 2
    return True


@micropython.viper
def divide_float(data: ptr8, offset: int, size: int, divisor: int, shift: int) -> int:
    top = data[offset + size - 1] << 8 | data[offset + size - 2]
    place = 52
    exponent = (top >> 4 & 0x7FF) - 1023
    if size == 4:
        place = 23
        exponent = (top >> 7 & 0xFF) - 127
    if exponent > 40:
        return 0
    # Long division, from the mantissa's hidden 1 down to the result's last place. It takes one
    # byte of the mantissa at a time.
    left = exponent + shift
    remainder = 1
    quotient = 0
    while left > 0:
        count = (place - 1 & 7) + 1
        if count > left:
            count = left
        left -= count
        place -= count
        remainder <<= count
        if place >= 0:
            remainder |= data[offset + (place >> 3)] >> (place & 7) & (1 << count) - 1
        digit = remainder // divisor
        remainder -= digit * divisor
        quotient = quotient << count | digit
    if top >> 15:
        quotient = 0 - quotient
    return quotient & 0x1FFFFFFF
