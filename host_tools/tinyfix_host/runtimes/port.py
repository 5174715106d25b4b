"""The firmware on a flashed board, fed over its REPL."""

from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from typing import Any

from tinyfix import __version__
from tinyfix.harness.records import END

from ..errors import UserError
from ..inputs.feed import Delivery
from ..repl import connect

_PIECE_BYTES = 360
_VERSION = "try:\n import tinyfix; print(tinyfix.__version__)\nexcept ImportError:\n pass"
_START = """import binascii, gc
gc.collect()
from tinyfix.harness.{module} import {driver}
_driver = {driver}({changes!r})
def _take(channel, data):
    print(binascii.b2a_base64(_driver.take(channel, binascii.a2b_base64(data))).decode())
"""


def run(
    port: str, deliveries: Iterable[Delivery], changes: dict[str, Any], module: str = "replay", driver: str = "Replay"
) -> Iterator[bytes]:
    with connect(port) as board:
        version = board.exec(_VERSION).decode().strip()
        if version != __version__:
            raise UserError(
                f"the board has {f'tinyfix {version}' if version else 'no tinyfix'}: run `tinyfix flash` first"
            )
        board.exec(_START.format(module=module, driver=driver, changes=changes))

        def take(channel: int, data: bytes) -> list[bytes]:
            return b64decode(board.exec(f"_take({channel}, {b64encode(data)!r})")).splitlines(keepends=True)

        for channel, data, _ in deliveries:
            for at in range(0, len(data), _PIECE_BYTES):
                yield from take(channel, data[at : at + _PIECE_BYTES])
        yield from take(END, b"")
        board.exec("del _driver")
