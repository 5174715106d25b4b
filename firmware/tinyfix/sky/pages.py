"""Gathers the pages of a navigation message that may come in any order."""


def collect(pages: dict[int, bytes], key: int, page: bytes, number: int, count: int) -> bytes | None:
    """Gives all `count` pages, in order, once each has come anew. The caller checks that they agree."""
    size = len(page)
    held = pages.pop(key, None) or bytes(size * count + 1)  # the last byte has a bit for each page
    seen = held[-1] | 1 << number - 1
    held = held[: size * (number - 1)] + page + held[size * number : -1]
    if seen == (1 << count) - 1:
        return held
    pages[key] = held + bytes((seen,))
    return None
