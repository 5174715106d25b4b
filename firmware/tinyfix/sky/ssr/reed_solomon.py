"""The outer code of HAS: any k of its 255 pages give a message of k pages (HAS SIS ICD 1.0, 6).

The code is RS(255, 32), so each column of bytes is the values of one polynomial of a degree below 32. A message
is the first k pages, and the next ones up to 32 are zeros. So Lagrange's formula finds it, with no matrix.
"""

from ...common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Generator

MOST_PAGES = const(32)
_ORDER = const(255)
_FIELD_POLYNOMIAL = const(0x11D)


def _tables() -> tuple[bytearray, bytearray]:
    powers, logs, element = bytearray(_ORDER), bytearray(_ORDER + 1), 1
    for exponent in range(_ORDER):
        powers[exponent], logs[element] = element, exponent
        element = element << 1 ^ (_FIELD_POLYNOMIAL if element & 0x80 else 0)
    return powers, logs


def decode_pages(pages: dict[int, bytes]) -> "Generator[None, None, bytearray]":
    """`pages` are by their id, which counts from 1. Each `yield` is a place where the schedule may break off."""
    powers, logs = _tables()
    known = [powers[_ORDER - number] for number in list(pages) + list(range(len(pages) + 1, MOST_PAGES + 1))]
    # All products are sums of logarithms. That of 0 is held as 0, which leaves a point's own factor out.
    weights = {number: sum([logs[powers[_ORDER - number] ^ other] for other in known]) for number in pages}
    message = bytearray()
    for wanted in range(1, len(pages) + 1):
        if wanted in pages:
            message += pages[wanted]
            continue
        yield
        point = powers[_ORDER - wanted]
        product, total = sum([logs[point ^ other] for other in known]), bytearray()
        for number, page in pages.items():
            factor = product - logs[point ^ powers[_ORDER - number]] - weights[number]
            total = total or bytearray(len(page))
            for at, byte in enumerate(page):
                if byte:
                    total[at] ^= powers[(logs[byte] + factor) % _ORDER]
        message += total
    return message
