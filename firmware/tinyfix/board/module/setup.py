"""Finds the GNSS module's baud rate and model, and switches its raw output on.

Only an LG290P has anything saved in it. Each step is a generator, which yields where it would wait.
"""

from struct import pack

from ...common.compat import TYPE_CHECKING, const
from ...wire.nmea import sentence
from ...wire.ubx.frame import frame

if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator

    from ...settings import Settings
    from ..hal.ports import ModulePort

    Step = Generator[None, None, bool]

_BAUDS = (38400, 115200, 460800, 9600, 230400, 921600, 57600)
_ANSWER_MS = const(1100)  # a module that is busy sending may take its whole second
_TRIES = const(3)
_MON_VER = b"\xb5\x62\x0a\x04"
# Configuration keys of the F9 and later, for UART 1 and for the module's own USB port, which an F10T lacks.
_RAW_KEYS = (0x209102A5, 0x20910232)  # RAWX and SFRBX
_USB_RAW_KEYS = (0x209102A7, 0x20910234)
_MONITOR_KEYS = (0x1041000D, 0x2091035A, 0x2091001B)  # the interference monitor, MON-RF and NAV-STATUS
_USB_MONITOR_KEYS = (0x2091035C, 0x2091001D)
_TIME_MARK_KEYS = (0x20910179, 0x2091017B)  # TIM-TM2, for a camera: on UART 1, and on USB
_M8_MONITOR = b"\xf3\xac\x62\xad\x1e\x03\0\0"  # CFG-ITFM: on, with the default thresholds
_SBAS_KEYS = (0x10310020, 0x10310005)
_E6_KEYS = (0x1031000B,)
_NAVIC_KEYS = (0x10310026, 0x1031001D)
_SIGNALS_RESET_MS = const(500)  # A change of signals restarts a u-blox's receiver.
# What one constellation of a Unicore's takes in an epoch, by the kind of MSM, and what its line can carry.
_MSM_BYTES = ((7, 450), (4, 280))
_USABLE_BAUD_PERCENT = const(80)
_UNICORE_PERIODS_MS = (50, 100, 200, 500, 1000, 2000, 5000)
_MSM_TENS = {"G": 107, "R": 108, "E": 109, "J": 111, "C": 112, "I": 113}
_EPHEMERIS_MESSAGES = {"G": 1019, "R": 1020, "E": 1046, "J": 1044, "C": 1042, "I": 1041}
_RESET_MS = const(2500)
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
        self._systems = [letter for letter in settings.systems if letter in _MSM_TENS]
        self._wants_has = settings.ppp and settings.mode == "rover"
        self._wants_sbas = settings.sbas and settings.mode == "rover" and not settings.ppp
        self._answer = b""
        self.model = ""  # Its name, once the module has accepted the set-up.
        self.may_reset = True  # A module that does not keep what it saves must not be reset for ever.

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
                    yield from self._unicore(_text(answer, b';"', b'"'), baud)
                return
            if count_epochs() != epochs:
                self._say("the module answers no command, but sends raw data at %d baud" % baud)
                self.model = "the module"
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

    def _command(
        self, data: bytes, accepted: bytes, refused: bytes, settle_ms: int = 0
    ) -> "Generator[None, None, bool | None]":
        """Whether the module accepts it. None if it never says."""
        for _ in range(_TRIES):
            self._heard[:] = b""
            self._port.send(data)
            if (yield from self._await((accepted, refused), settle_ms)):
                return self._answer.startswith(accepted)
        return None

    def _configure(self, message_id: int, payload: bytes) -> "Generator[None, None, bool | None]":
        about = bytes((0x06, message_id))
        return self._command(frame(0x06, message_id, payload), frame(0x05, 0x01, about), frame(0x05, 0x00, about))

    def _ublox(self, version: bytes, baud: int) -> "Iterator[None]":
        model = "u-blox " + (_text(version, b"MOD=", b"\0") or "module")
        protocol = _text(version.replace(b"PROTVER ", b"PROTVER="), b"PROTVER=", b".")
        if protocol.isdigit() and int(protocol) >= 27:  # CFG-VALSET, in RAM
            raw = [_switch_on(_RAW_KEYS)]
            optional = [_switch_on(_USB_RAW_KEYS), _switch_on(_USB_MONITOR_KEYS)]
            optional += [_switch_on((key,)) for key in _MONITOR_KEYS + _TIME_MARK_KEYS]
            # UBX out and no NMEA, which would only take up the line.
            port = 0x8A, pack("<HxxIBIBII", 0x100, 0x10740001, 1, 0x10740002, 0, 0x40520001, self._baud)
            sbas = _switch_on(_SBAS_KEYS)
            rate = 0x8A, pack("<HxxIH", 0x100, 0x30210001, self._period_ms)
        else:  # CFG-MSG, CFG-PRT for UART 1 with 8N1, CFG-RATE
            raw = [(0x01, b"\x02\x15\x01"), (0x01, b"\x02\x13\x01")]
            optional = [(0x39, _M8_MONITOR), (0x01, b"\x0a\x09\x01"), (0x01, b"\x01\x03\x01")]  # MON-HW and NAV-STATUS
            optional.append((0x01, b"\x0d\x03\x01"))  # TIM-TM2
            port = 0x00, pack("<BxxxIIHHxxxx", 1, 0x8D0, self._baud, 1, 1)
            sbas = 0x3E, pack("<BBBBBBBxI", 0, 0, 255, 1, 1, 1, 3, 0x10001)  # CFG-GNSS: one to three channels on L1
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
        for command in optional:  # Each goes alone, since a model that lacks one key refuses the whole message.
            yield from self._configure(*command)
        for name, is_wanted, command in (
            ("SBAS", self._wants_sbas, sbas),
            ("E6, which carries HAS", self._wants_has, _switch_on(_E6_KEYS)),
            ("NavIC", "I" in self._systems, _switch_on(_NAVIC_KEYS)),
        ):
            if is_wanted:
                if not (yield from self._configure(*command)):
                    self._say("%s has no %s" % (model, name))
                yield from self._pause(_SIGNALS_RESET_MS)
        self._done(model, (yield from self._configure(*rate)))

    def _pause(self, duration_ms: int) -> "Iterator[None]":
        deadline_ms = self._clock_ms() + duration_ms
        while self._clock_ms() < deadline_ms:
            yield

    def _quectel(self, model: str) -> "Iterator[None]":
        if model.startswith("LG"):
            yield from self._lg290p("Quectel " + model)
        elif (yield from self._nmea_command("PAIR432,1")) and (yield from self._nmea_command("PAIR436,1")):
            self._done("Quectel " + model, (yield from self._nmea_command("PAIR050,%d" % self._period_ms)))
        else:
            self._say(_NO_RAW % ("Quectel " + model))

    def _lg290p(self, model: str) -> "Iterator[None]":
        """Its rate and its kind of MSM take effect only after a save and a reset, so they are read first."""
        yield from self._nmea_command("PQTMCFGRTCM,R", 100)
        kind = _text(self._answer, b",OK,", b"*")
        has_kind = kind.startswith("7,") and kind.endswith(",2,30")  # MSM7, with ephemerides when new and every 30 s
        yield from self._nmea_command("PQTMCFGFIXRATE,R", 100)
        has_rate = _text(self._answer, b",OK,", b"*") == str(self._period_ms)
        if not (has_kind or (yield from self._nmea_command("PQTMCFGRTCM,W,7,0,-90,07,06,2,30"))):
            self._say(_NO_RAW % model)
            return
        is_rate_accepted = has_rate or (yield from self._nmea_command("PQTMCFGFIXRATE,W,%d" % self._period_ms))
        for letter in self._systems:
            yield from self._nmea_command("PQTMCFGMSGRATE,W,RTCM3-%dX,1,0" % _MSM_TENS[letter])
            yield from self._nmea_command("PQTMCFGMSGRATE,W,RTCM3-%d,1" % _EPHEMERIS_MESSAGES[letter])
        has_changed = not has_kind or (is_rate_accepted and not has_rate)
        if has_changed and self.may_reset and (yield from self._nmea_command("PQTMSAVEPAR")):
            self.may_reset = False
            self._say(model + ": its new settings are saved, and it restarts")
            self._port.send(sentence(b"PQTMSRR"))
            yield from self._pause(_RESET_MS)
        self._done(model, is_rate_accepted)

    def _nmea_command(self, body: str, settle_ms: int = 0) -> "Generator[None, None, bool | None]":
        name = body.split(",")[0].encode()
        accepted, refused = b"$" + name + b",OK", b"$" + name + b",ERROR"
        if name.startswith(b"PAIR"):  # 0 is done; 2 and above are failures, which end in silence here.
            accepted, refused = b"$PAIR001," + name[4:] + b",0", b"$PAIR001," + name[4:] + b",3"
        return self._command(sentence(body.encode()), accepted, refused, settle_ms)

    def _unicore(self, model: str, baud: int) -> "Iterator[None]":
        """It does not say which of its ports we are on, so its baud rate stays, and we ask for what fits."""
        kind, period_ms = _what_fits(baud, len(self._systems), self._period_ms)
        if (kind, period_ms) != (7, self._period_ms):
            self._say("%d baud carries only MSM%d every %d ms; save 460800 in the module" % (baud, kind, period_ms))
        lines = ["unlog"] + ["rtcm%d 30" % _EPHEMERIS_MESSAGES[letter] for letter in self._systems]
        lines += ["rtcm%d%d %g" % (_MSM_TENS[letter], kind, period_ms / 1000) for letter in self._systems]
        for line in lines:
            answer = ("$command,%s,response" % line).encode()
            if not (yield from self._command(line.encode() + b"\r\n", answer + b": OK", answer + b": P")):
                self._say("Unicore %s refuses %s" % (model, line))
        self._done("Unicore " + model, True)

    def _done(self, model: str, rate_accepted: bool | None) -> None:
        self.model = model
        if not rate_accepted:
            self._say(model + " refuses the rate: lower rate_hz")


def _switch_on(keys: tuple[int, ...]) -> tuple[int, bytes]:
    return 0x8A, b"\0\1\0\0" + b"".join([pack("<IB", key, 1) for key in keys])


def _what_fits(baud: int, systems: int, wanted_ms: int) -> tuple[int, int]:
    """The kind of MSM, and the period."""
    for period_ms in _UNICORE_PERIODS_MS:
        for kind, size in _MSM_BYTES if period_ms >= wanted_ms else ():
            if 10000 * systems * size // period_ms <= baud * _USABLE_BAUD_PERCENT // 100:
                return kind, period_ms
    return kind, period_ms


def _text(data: bytes, before: bytes, after: bytes) -> str:
    field = data.partition(before)[2].partition(after)[0][:24]
    return "".join(chr(byte) for byte in field if 32 <= byte < 127)
