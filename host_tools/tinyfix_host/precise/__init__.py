"""Precise products from files, turned into the corrections that a stream would bring."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tinyfix.settings import Settings

from ..errors import UserError
from ..inputs.feed import Feed

if TYPE_CHECKING:
    from .service import ProductService


def open_products(names: Sequence[str], antenna: str, settings: Settings, feed: Feed) -> "ProductService | None":
    if not names:
        if antenna:
            raise UserError("--antenna needs an ANTEX file, as --precise")
        return None
    if "-" in names:
        raise UserError("--precise cannot come from stdin: give files")
    from .service import ProductService  # It loads numpy, which would slow the start of every run.

    return ProductService(names, settings, feed.rover_header, antenna)
