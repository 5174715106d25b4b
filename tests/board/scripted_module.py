"""GNSS modules that answer set-up commands. u-blox commands are read by pyubx2, Quectel's by pynmeagps."""

import re

from pynmeagps import NMEAReader
from pyubx2 import GET, SET, UBXMessage, UBXReader

from support import frames
from tinyfix.wire.nmea import sentence
from tinyfix.wire.ubx.frame import frame

UBLOX = {
    "NEO-M8T": ("22.00", True),
    "NEO-M8N": ("18.00", False),
    "ZED-F9P": ("27.31", True),
    "NEO-M9N": ("32.01", False),
    "ZED-X20P": ("50.02", True),
}


class ScriptedModule:
    def __init__(self, model, baud, deaf_to=0):
        self.model, self._boot_baud, self._deaf_to = model, baud, deaf_to
        self.restart()

    def restart(self):
        self.baud, self.period_ms, self.enabled = self._boot_baud, 1000, set()

    @property
    def sends_raw(self):
        return len(self.enabled) >= 2

    def answer(self, data):
        if self.model in UBLOX:
            return b"".join(self._ublox(command) for command in frames(data) if command[0] == 0xB5)
        lines = re.findall(rb"[ -~]+\r\n", data)
        return b"".join(map(self._unicore if self.model == "UM980" else self._quectel, lines))

    def _ublox(self, command):
        protocol, has_raw = UBLOX[self.model]
        if command[2:4] == b"\x0a\x04":
            texts = (f"PROTVER={protocol}", f"MOD={self.model}")
            return frame(
                10, 4, b"EXT CORE".ljust(40, b"\0") + b"".join(text.encode().ljust(30, b"\0") for text in texts)
            )
        message = UBXReader.parse(command, msgmode=SET)
        values, accepted = vars(message), (message.identity == "CFG-VALSET") == (protocol > "27")
        wanted = {name for name in ("RAWX", "SFRBX") if values.get(f"CFG_MSGOUT_UBX_RXM_{name}_UART1")}
        wanted |= {{0x15: "RAWX", 0x13: "SFRBX"}[command[7]]} if message.identity == "CFG-MSG" else set()
        if wanted and self._deaf_to:
            self._deaf_to -= 1
            return b""
        accepted &= has_raw or not wanted
        if accepted:
            self.enabled |= wanted
            self.baud = values.get("CFG_UART1_BAUDRATE", values.get("baudRate", self.baud))
            self.period_ms = values.get("CFG_RATE_MEAS", values.get("measRate", self.period_ms))
        return UBXMessage("ACK", "ACK-ACK" if accepted else "ACK-NAK", GET, clsID=6, msgID=command[3]).serialize()

    def _quectel(self, line):
        if not line.startswith(b"$"):
            return b""
        NMEAReader.parse(line, msgmode=1 if b"," in line else 2)
        name, *values = line[1:-5].decode().split(",")
        if name == "PQTMVERNO":
            return sentence(f"PQTMVERNO,{self.model}NR01A06S,2025/01/01,10:00:00".encode())
        if name.startswith("PAIR") != (self.model == "LC29H"):
            return b""
        self.enabled |= (
            {(name, *values)} if name in ("PAIR432", "PAIR436", "PQTMCFGRTCM") or "RTCM3-107X" in values else set()
        )
        self.period_ms = int(values[-1]) if name in ("PAIR050", "PQTMCFGFIXRATE") else self.period_ms
        return sentence((f"PAIR001,{name[4:]},0" if name.startswith("PAIR") else f"{name},OK").encode())

    def _unicore(self, line):
        text = line.decode().strip()
        if text == "VERSIONA":
            return b'#VERSIONA,79,GPS,FINE,2326,378237000,15434,0,18,889;"UM980","R4.10Build11833"*00000000\r\n'
        if text.startswith(("rtcm1077", "rtcm1019")):
            self.enabled.add(text)
            self.period_ms = round(1000 * float(text.split()[1]))
        return f"$command,{text},response: {'OK' if text.startswith('rtcm') else 'PARSING FAILED'}*00\r\n".encode()
