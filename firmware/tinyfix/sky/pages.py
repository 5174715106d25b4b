"""Gathers the pages of a navigation message that may come in any order."""


def collect(pages: dict[int, bytes], key: int, page: bytes, number: int, count: int) -> bytes | None:
    """Gives all `count` pages, in order, once each has come anew. The caller checks that they agree."""
    size, held = len(page), pages.pop(key, b"\0")  # The last byte has a bit for each page.
    seen, start = held[-1] | 1 << number - 1, size * (number - 1)
    held = (held[:-1] + bytes(start))[:start] + page + held[start + size : -1]
    if seen == (1 << count) - 1:
        return held
    pages[key] = held + bytes((seen,))
    return None
