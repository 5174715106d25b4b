# mypy: ignore-errors
"""The kernels of `plain.py`, as machine code. Nothing here checks a bound: the callers do."""

import micropython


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
    crc = 0  # bit by bit: a table would cost 1 KB of heap
    while start < end:
        crc ^= data[start] << 16
        start += 1
        left = 8
        while left:
            crc <<= 1
            if crc >> 24:
                crc ^= 0x1864CFB
            left -= 1
    return crc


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
    value = 0
    if width < 0:
        width = 0 - width
        value -= data[position >> 3] >> (7 - (position & 7)) & 1
    while width:
        value = value << 1 | data[position >> 3] >> (7 - (position & 7)) & 1
        position += 1
        width -= 1
    return value


@micropython.viper
def divide_double(data: ptr8, offset: int, divisor: int, shift: int) -> int:
    exponent = (data[offset + 7] & 127) << 4 | data[offset + 6] >> 4
    if exponent > 1063:
        return 0
    # Long division, a bit at a time, from the mantissa's hidden 1 down to the result's last place.
    last = 1075 - exponent - shift
    remainder = 1
    quotient = 0
    place = 52
    while place > last:
        place -= 1
        remainder <<= 1
        quotient <<= 1
        if place >= 0:
            remainder |= data[offset + (place >> 3)] >> (place & 7) & 1
        if remainder >= divisor:
            remainder -= divisor
            quotient += 1
    if data[offset + 7] >> 7:
        quotient = 0 - quotient
    return quotient & 0x1FFFFFFF
