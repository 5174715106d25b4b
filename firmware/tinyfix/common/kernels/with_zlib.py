"""The UBX checksum on a desktop, where a loop over each byte would take a tenth of a replay's time.

CK_A is the sum of the bytes, and CK_B the sum with weights n down to 1. Adler-32 (RFC 1950) has both modulo 65521.
The bytes read as one number give the weighted sum modulo 255 too, since 256**k is 1 + 255 k modulo 255**2.
By the Chinese remainder theorem, those two remainders fix it.
"""

from zlib import adler32

_ADLER_MODULUS = 65521
_ADLER_INVERSE = pow(_ADLER_MODULUS, -1, 255)
_BLOCK_BYTES = 256  # The sum of so many is below 65521, and their weighted sum below 255 times that.


def fletcher(data: bytes | bytearray, start: int, end: int) -> int:
    total = weighted = 0
    for at in range(start, end, _BLOCK_BYTES):
        block = data[at : min(at + _BLOCK_BYTES, end)]
        by_adler, block_total = divmod(adler32(block, 0), 1 << 16)
        by_255 = (int.from_bytes(block, "big") % (255 * 255) - block_total) // 255 + block_total
        weighted += total * len(block) + by_adler + _ADLER_MODULUS * ((by_255 - by_adler) * _ADLER_INVERSE % 255)
        total += block_total
    return total & 255 | (weighted & 255) << 8
