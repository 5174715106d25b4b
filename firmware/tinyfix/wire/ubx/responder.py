"""Answers an autopilot's set-up as a u-blox M8 would.

The baud rate and the choice of messages take effect. Other settings are only kept and told back, since
ArduPilot will not arm until it reads what it wrote; the engine goes by its own.
"""

from struct import pack, unpack_from

from ... import __version__
from ...common.compat import TYPE_CHECKING, const
from ...common.kernels import xor_bytes
from .frame import frame
from .solution import NAV_CLASS

if TYPE_CHECKING:
    from collections.abc import Callable

_ACK_CLASS = const(0x05)
_CFG_CLASS = const(0x06)
_MON_CLASS = const(0x0A)
_PRT = const(0x00)
_MSG = const(0x01)
_RATE = const(0x08)
_SBAS = const(0x16)
_NAV5 = const(0x24)
_GNSS = const(0x3E)
_NEWER_THAN_AN_M8 = b"\x8a\x8b\x8c"  # These are VALSET, VALGET and VALDEL.
_VERSION = const(0x04)
_MON_GNSS = const(0x28)
# Version 0. Four constellations are supported, on by default and on now, and all four run at once.
_CONSTELLATIONS = b"\x00\x0f\x0f\x0f\x04\x00\x00\x00"
_SVINFO = const(0x30)
_M8_GENERATION = const(4)

_SYNC = b"\xb5\x62"
_BAUD_COMMAND = b"$PUBX,41,1,"
_HEADER_BYTES = const(6)
_LONGEST_PAYLOAD = const(400)
_LONGEST_BAUD_COMMAND = const(40)
_MOST_RATES = const(40)
_UART1 = const(1)
_PORT_BYTES = const(20)
_BAUDS = (9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)


class Responder:
    def __init__(
        self,
        rates: dict[bytes, int],
        period_ms: int,
        baud: int,
        send: "Callable[[bytes], object]",
        set_baud: "Callable[[int], None]",
    ) -> None:
        """`rates` is the writer's."""
        self._rates, self._baud, self._send, self._set_baud = rates, baud, send, set_baud
        self._pending = b""
        self._kept = {
            _RATE: pack(b"<HHH", period_ms, 1, 0),
            _SBAS: bytes(8),
            _NAV5: b"\xff\xff\x08\x02" + bytes(32),  # This says airborne, and three dimensions only.
            _GNSS: b"\x00\x40\x40\x00",  # There are 64 channels, and no constellation to switch.
        }

    def hear(self, data: bytes) -> bytes:
        """Act on the commands among these bytes. Gives them back, for the RTCM that they may hold too."""
        heard = self._pending + data
        while True:
            binary_at, text_at = heard.find(_SYNC), heard.find(_BAUD_COMMAND)
            is_text = text_at >= 0 and not 0 <= binary_at < text_at
            if not is_text and binary_at < 0:
                self._pending = heard[-len(_BAUD_COMMAND) :]
                return data
            heard = heard[text_at if is_text else binary_at :]
            used = self._take_text(heard) if is_text else self._take_frame(heard)
            if not used:
                self._pending = heard
                return data
            heard = heard[used:]

    def _take_text(self, heard: bytes) -> int:
        """How many bytes are done with. 0 if more must come first."""
        star = heard.find(b"*", 0, _LONGEST_BAUD_COMMAND)
        if star < 0 or len(heard) < star + 3:
            return int(len(heard) > _LONGEST_BAUD_COMMAND + 2)
        body = heard[1:star]
        if heard[star + 1 : star + 3] == b"%02X" % xor_bytes(body):
            for baud in _BAUDS:
                if b",%d," % baud in body:
                    self._switch_to(baud)
        return 1

    def _take_frame(self, heard: bytes) -> int:
        if len(heard) < _HEADER_BYTES:
            return 0
        message_class, message_id, length = unpack_from(b"<BBH", heard, len(_SYNC))
        if message_class not in (NAV_CLASS, _CFG_CLASS, _MON_CLASS) or length > _LONGEST_PAYLOAD:
            return 1
        end: int = _HEADER_BYTES + length + 2
        if len(heard) < end:
            return 0
        payload = heard[_HEADER_BYTES : end - 2]
        if frame(message_class, message_id, payload) != heard[:end]:
            return 1
        if message_class == _CFG_CLASS:
            is_accepted = self._configure(message_id, payload)
            self._send(frame(_ACK_CLASS, int(is_accepted), bytes((_CFG_CLASS, message_id))))
        elif (message_class, message_id, length) == (_MON_CLASS, _VERSION, 0):
            self._send(frame(_MON_CLASS, _VERSION, _version()))
        elif (message_class, message_id, length) == (_MON_CLASS, _MON_GNSS, 0):
            self._send(frame(_MON_CLASS, _MON_GNSS, _CONSTELLATIONS))
        elif (message_class, message_id, length) == (NAV_CLASS, _SVINFO, 0):
            self._send(frame(NAV_CLASS, _SVINFO, pack(b"<IBBH", 0, 0, _M8_GENERATION, 0)))
        return end

    def _configure(self, message_id: int, payload: bytes) -> bool:
        """Take a setting, or answer a poll for one. False for what we do not have."""
        answer = b""
        if message_id == _PRT:
            answer = self._configure_port(payload)
        elif message_id == _MSG:
            answer = self._configure_message(payload)
        elif message_id in self._kept:
            if payload:
                self._kept[message_id] = payload
            else:
                answer = self._kept[message_id]
        elif not payload or bytes((message_id,)) in _NEWER_THAN_AN_M8:
            return False
        if answer:
            self._send(frame(_CFG_CLASS, message_id, answer))
        return True

    def _configure_port(self, payload: bytes) -> bytes:
        if len(payload) < _PORT_BYTES:  # We take UBX and RTCM 3, and send UBX, with 8 data bits.
            return pack(b"<IIIHHI", _UART1, 0x8C0, self._baud, 0x21, 0x01, 0)
        for at in range(0, len(payload) - _PORT_BYTES + 1, _PORT_BYTES):
            port, _, _, _, baud = unpack_from(b"<BBHII", payload, at)
            if port == _UART1 and baud in _BAUDS:
                self._switch_to(baud)
        return b""

    def _configure_message(self, payload: bytes) -> bytes:
        """The payload is a class and an id, and then no rate, this port's, or that of each of six ports."""
        message, rates = payload[:2], payload[2:]
        if not rates:
            return (message + bytes((0, self._rates.get(message, 0), 0, 0, 0, 0))) if len(message) == 2 else b""
        if message in self._rates or len(self._rates) < _MOST_RATES:
            self._rates[message] = rates[_UART1 if len(rates) > 1 else 0]
        return b""

    def _switch_to(self, baud: int) -> None:
        """At once, as an M8 does. No autopilot waits for that command's acknowledgement."""
        if baud != self._baud:
            self._baud = baud
            self._set_baud(baud)


def _version() -> bytes:
    """Autopilots go by the hardware's number and the protocol's version. The rest says what we are."""
    fields = (
        ("tinyfix " + __version__, 30),
        ("00080000", 10),
        ("PROTVER=18.00", 30),
        ("MOD=tinyfix", 30),
        ("not a u-blox; emulates an M8", 30),
    )
    return b"".join([text.encode() + bytes(size - len(text)) for text, size in fields])
