"""Finds the GNSS module's baud rate and model, and switches its raw output on.

Nothing is saved in the module. Each step is a generator, which yields where it would wait.
"""

from struct import pack

from ..compat import TYPE_CHECKING, const
from ..wire.nmea import sentence
from ..wire.ubx.frame import frame

if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator

    from ..settings import Settings
    from .ports import ModulePort

    Step = Generator[None, None, bool]

_BAUDS = (38400, 115200, 460800, 9600, 230400, 921600, 57600)
_ANSWER_MS = const(1100)  # a module that is busy sending may take its whole second
_TRIES = const(3)
_MON_VER = b"\xb5\x62\x0a\x04"
_NO_RAW = "%s has no raw output; tinyfix needs a module such as M8T, M8P, F9P or X20P"


class ModuleSetup:
    def __init__(
        self,
        settings: "Settings",
        port: "ModulePort",
        heard: bytearray,
        clock_ms: "Callable[[], int]",
        say: "Callable[[str], None]",
    ) -> None:
        """The caller appends what the module sends to `heard`."""
        self._port, self._heard, self._clock_ms, self._say = port, heard, clock_ms, say
        self._baud, self._period_ms = settings.module_baud, 1000 // settings.rate_hz
        self._answer = b""

    def run(self, count_epochs: "Callable[[], int]") -> "Iterator[None]":
        probe = frame(0x0A, 0x04) + b"\r\n" + sentence(b"PQTMVERNO") + b"VERSIONA\r\n"
        for baud in (self._baud,) + tuple(other for other in _BAUDS if other != self._baud):
            self._port.set_baud(baud)
            epochs = count_epochs()
            self._port.send(probe)
            if (yield from self._await((_MON_VER, b"$PQTMVERNO,", b"#VERSIONA"), 400)):
                answer = self._answer
                if answer.startswith(_MON_VER):
                    yield from self._ublox(answer, baud)
                elif answer.startswith(b"$"):
                    yield from self._quectel(_text(answer, b"$PQTMVERNO,", b","))
                else:
                    yield from self._unicore(_text(answer, b';"', b'"'))
                return
            if count_epochs() != epochs:
                self._say("the module answers no command, but sends raw data at %d baud" % baud)
                return
        self._say("no GNSS module answers; check its power, and that TX and RX are crossed")

    def _await(self, marks: tuple[bytes, ...], settle_ms: int = 0) -> "Step":
        """Wait for one of these, and keep what starts with it; `settle_ms` lets the rest come."""
        heard, deadline_ms = self._heard, self._clock_ms() + _ANSWER_MS
        while self._clock_ms() < deadline_ms:
            recent = bytes(heard)
            found = [recent.find(mark) for mark in marks if mark in recent]
            heard[:] = recent[min(found) :] if found else recent[-80:]
            if found:
                deadline_ms = self._clock_ms() + settle_ms
                while self._clock_ms() < deadline_ms and len(heard) < 600:
                    yield
                self._answer = bytes(heard)
                heard[:] = b""
                return True
            yield
        return False

    def _command(self, data: bytes, accepted: bytes, refused: bytes) -> "Generator[None, None, bool | None]":
        """Whether the module accepts it. None if it never says."""
        for _ in range(_TRIES):
            self._heard[:] = b""
            self._port.send(data)
            if (yield from self._await((accepted, refused))):
                return self._answer.startswith(accepted)
        return None

    def _configure(self, message_id: int, payload: bytes) -> "Generator[None, None, bool | None]":
        about = bytes((0x06, message_id))
        return self._command(frame(0x06, message_id, payload), frame(0x05, 0x01, about), frame(0x05, 0x00, about))

    def _ublox(self, version: bytes, baud: int) -> "Iterator[None]":
        model = "u-blox " + (_text(version, b"MOD=", b"\0") or "module")
        protocol = _text(version.replace(b"PROTVER ", b"PROTVER="), b"PROTVER=", b".")
        if protocol.isdigit() and int(protocol) >= 27:  # CFG-VALSET, in RAM
            raw = [(0x8A, pack("<HxxIBIB", 0x100, 0x209102A5, 1, 0x20910232, 1))]
            # UBX out and no NMEA, which would only take up the line.
            port = 0x8A, pack("<HxxIBIBII", 0x100, 0x10740001, 1, 0x10740002, 0, 0x40520001, self._baud)
            rate = 0x8A, pack("<HxxIH", 0x100, 0x30210001, self._period_ms)
        else:  # CFG-MSG, CFG-PRT for UART 1 with 8N1, CFG-RATE
            raw = [(0x01, b"\x02\x15\x01"), (0x01, b"\x02\x13\x01")]
            port = 0x00, pack("<BxxxIIHHxxxx", 1, 0x8D0, self._baud, 1, 1)
            rate = 0x08, pack("<HHH", self._period_ms, 1, 1)
        # The answer to a change of baud rate is lost in it; the next command shows that it worked.
        self._port.send(frame(0x06, *port))
        yield from self._pause(150 + 400000 // baud)
        self._port.set_baud(self._baud)
        for command in raw:
            accepted = yield from self._configure(*command)
            if not accepted:
                self._say(
                    "%s does not answer at %d baud" % (model, self._baud) if accepted is None else _NO_RAW % model
                )
                return
        self._done(model, (yield from self._configure(*rate)))

    def _pause(self, duration_ms: int) -> "Iterator[None]":
        deadline_ms = self._clock_ms() + duration_ms
        while self._clock_ms() < deadline_ms:
            yield

    def _quectel(self, model: str) -> "Iterator[None]":
        if model.startswith("LG"):
            needed = ["PQTMCFGRTCM,W,7,0,-90,07,06,2,30"]  # MSM7; ephemerides when new, and every 30 s
            wished = ["PQTMCFGMSGRATE,W,RTCM3-%dX,1,0" % tens for tens in (107, 108, 109, 111, 112)]
            wished += ["PQTMCFGMSGRATE,W,RTCM3-%d,1" % number for number in (1019, 1020, 1042, 1044, 1046)]
            wished.append("PQTMCFGFIXRATE,W,%d" % self._period_ms)
        else:
            needed, wished = ["PAIR432,1", "PAIR436,1"], ["PAIR050,%d" % self._period_ms]
        for body in needed + wished:
            name = body.split(",")[0].encode()
            answers = b"$" + name + b",OK", b"$" + name + b",ERROR"
            if name.startswith(b"PAIR"):  # 0 is done; 2 and above are failures, which end in silence here
                answers = b"$PAIR001," + name[4:] + b",0", b"$PAIR001," + name[4:] + b",3"
            accepted = yield from self._command(sentence(body.encode()), *answers)
            if not accepted and body in needed:
                self._say(_NO_RAW % ("Quectel " + model))
                return
        self._done("Quectel " + model, accepted)

    def _unicore(self, model: str) -> "Iterator[None]":
        period = "%g" % (self._period_ms / 1000)
        lines = ["rtcm%d 30" % number for number in (1019, 1020, 1042, 1044, 1046)]
        for line in lines + ["rtcm%d %s" % (number, period) for number in (1077, 1087, 1097, 1117, 1127)]:
            answer = ("$command,%s,response" % line).encode()
            if not (yield from self._command(line.encode() + b"\r\n", answer + b": OK", answer + b": P")):
                self._say("Unicore %s refuses %s" % (model, line))
                if line.startswith("rtcm1077"):
                    return
        self._done("Unicore " + model, True)

    def _done(self, model: str, rate_accepted: bool | None) -> None:
        self._say(
            "%s: raw output is on%s" % (model, "" if rate_accepted else ", but it refuses the rate: lower rate_hz")
        )


def _text(data: bytes, before: bytes, after: bytes) -> str:
    field = data.partition(before)[2].partition(after)[0][:24]
    return "".join(chr(byte) for byte in field if 32 <= byte < 127)
