"""Sends fixes and messages in the protocol that the settings ask for."""

from ..common.compat import TYPE_CHECKING, const
from ..wire.nmea import NmeaWriter, sky_sentences
from ..wire.nmea_text import text_sentence

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from ..engine import Engine
    from ..fix import Fix
    from ..settings import Settings
    from .hal.ports import ModulePort, Port

_MOST_MESSAGE_BYTES = const(300)


class Output:
    def __init__(
        self, settings: "Settings", ports: "Sequence[Port]", engine: "Engine", autopilot: "ModulePort | None"
    ) -> None:
        self.nmea = NmeaWriter(settings)
        self.unsent_epochs = 0
        self.unwrap: Callable[[bytes], bytes] = bytes  # It takes corrections out of the autopilot's protocol.
        self.tell: Callable[[str], None] | None = None  # It takes the messages, instead of TXT sentences.
        self.overhear: Callable[[str], object] = len  # It gets them too, for the log.
        self.listen: Callable[[], object] = bytes  # It reads the autopilot's line, where corrections do not.
        self._ports = ports
        self._encode: Callable[[Fix], bytes] | None = None
        self._wants_gga = settings.corrections == "ntrip"
        self._messages = b""
        if settings.mode == "base":
            from .base.station import BaseStation

            self._encode = BaseStation(settings, engine, self.say).encode
        elif settings.protocol == "mavlink":
            from ..wire.mavlink import Mavlink

            link = Mavlink(settings)
            self._encode = link.encode
            if settings.corrections == "autopilot":
                self.unwrap = link.corrections
        elif settings.protocol == "ubx":
            self._pass_as_ublox(settings, autopilot)

    def _pass_as_ublox(self, settings: "Settings", line: "ModulePort | None") -> None:
        from ..wire.ubx.responder import Responder
        from ..wire.ubx.solution import UbxWriter

        writer = UbxWriter(settings)
        self._encode = writer.encode
        if line:
            responder = Responder(writer.rates, 1000 // settings.rate_hz, line.baud, line.send, line.set_baud)
            if settings.corrections == "autopilot":
                self.unwrap = responder.hear
            else:
                self.listen = lambda: responder.hear(line.read())

    def is_nmea(self) -> bool:
        return not self._encode

    def say(self, text: str) -> None:
        self.overhear(text)
        if self.tell:
            self.tell(text)
        elif not self._encode and len(self._messages) < _MOST_MESSAGE_BYTES:
            self._messages += text_sentence(text)

    def backlog_ms(self) -> int:
        return max([port.backlog_ms() for port in self._ports])

    def send_fix(self, fix: "Fix") -> None:
        data = self._encode(fix) if self._encode else self.nmea.position_sentences(fix)
        for port in self._ports if data else ():
            self.unsent_epochs += not port.send(data)

    def send_rest(self, fix: "Fix", status: bytes) -> None:
        """What can wait until the fix has left."""
        if self._encode:
            if self._wants_gga:
                self.nmea.position_sentences(fix)
            return
        self._send(self._messages)
        self._messages = b""
        self._send(status)
        for line in sky_sentences(fix):
            self._send(line)

    def _send(self, data: bytes) -> None:
        for port in self._ports if data else ():
            port.send(data)
