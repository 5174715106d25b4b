"""What the main loop needs of a port. Only a type checker reads this."""

from ...common.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Protocol

    class Port(Protocol):
        overruns: int

        def read(self) -> bytes: ...
        def send(self, data: bytes | bytearray) -> bool: ...
        def backlog_ms(self) -> int:
            """How long a byte that is sent now will wait for the line."""

    class ModulePort(Port, Protocol):
        baud: int

        def waiting(self) -> int: ...
        def set_baud(self, baud: int) -> None: ...
