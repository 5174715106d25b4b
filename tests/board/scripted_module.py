"""GNSS modules that answer set-up commands. u-blox commands are read by pyubx2, Quectel's by pynmeagps."""

import re

from pynmeagps import NMEAReader
from pyubx2 import GET, SET, UBX_MSGIDS, UBXMessage, UBXReader

from support import frames
from tinyfix.wire.nmea import sentence
from tinyfix.wire.ubx.frame import frame

UBLOX = {
    "NEO-M8T": ("22.00", True),
    "NEO-M8N": ("18.00", False),
    "ZED-F9P": ("27.31", True),
    "NEO-M9N": ("32.01", False),
    "NEO-F10T": ("42.00", True),
    "ZED-X20P": ("50.02", True),
}
MONITORS = ("MON-RF", "NAV-STATUS", "TIM-TM2")

# The size of one constellation's MSM on all bands, with 10 satellites, by kind.
MSM_BYTES = {7: 400, 4: 250}


class ScriptedModule:
    def __init__(self, model, baud, deaf_to=0, port="UART1"):
        self.model, self._boot_baud, self._deaf_to, self._port = model, baud, deaf_to, port
        self.saved, self.saves, self.resets = {"PQTMCFGFIXRATE": "100", "PQTMCFGRTCM": "4,0,-90,07,06,1,0"}, 0, 0
        self.restart()

    def restart(self):
        self.has_e6 = False
        """An LG290P applies what has been saved, and nothing else."""
        self.baud, self.period_ms, self.enabled, self._written = self._boot_baud, 1000, set(), dict(self.saved)
        self.monitors = set()
        if self.model == "LG290P":
            self.period_ms = int(self.saved["PQTMCFGFIXRATE"])
            self.enabled = set(self.saved.get("messages", ()))

    @property
    def sends_raw(self):
        return len(self.enabled) >= 2

    def line_load(self):
        """Of a Unicore."""
        streams = [line.split() for line in self.enabled if int(line[4:8]) > 1070]
        return sum(10 * MSM_BYTES[int(name[-1])] / float(period_s) for name, period_s in streams) / self.baud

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
        wanted = {name for name in ("RAWX", "SFRBX") if values.get(f"CFG_MSGOUT_UBX_RXM_{name}_{self._port}")}
        named = {UBX_MSGIDS[command[6:8]]} if message.identity == "CFG-MSG" else set()
        wanted |= {name[4:] for name in named if name.startswith("RXM")}
        named |= {name for name in MONITORS if values.get(f"CFG_MSGOUT_UBX_{name.replace('-', '_')}_{self._port}")}
        named |= {"ITFM"} if values.get("CFG_ITFM_ENABLE") or values.get("enable") else set()
        if wanted and self._deaf_to:
            self._deaf_to -= 1
            return b""
        accepted &= has_raw or not wanted
        accepted &= self.model != "NEO-F10T" or not any(name.endswith("_USB") for name in values)
        if accepted:
            self.enabled |= wanted
            self.has_e6 |= bool(values.get("CFG_SIGNAL_GAL_E6_ENA"))
            self.monitors |= {name for name in named if not name.startswith("RXM")}
            self.baud = values.get("CFG_UART1_BAUDRATE", values.get("baudRate", self.baud))
            self.period_ms = values.get("CFG_RATE_MEAS", values.get("measRate", self.period_ms))
        return UBXMessage("ACK", "ACK-ACK" if accepted else "ACK-NAK", GET, clsID=6, msgID=command[3]).serialize()

    def _quectel(self, line):
        if not line.startswith(b"$"):
            return b""
        NMEAReader.parse(line, msgmode=2 if b",R*" in line or b"VERNO" in line else 1)
        name, *values = line[1:-5].decode().split(",")
        if name == "PQTMVERNO":
            return sentence(f"PQTMVERNO,{self.model}NR01A06S,2025/01/01,10:00:00".encode())
        if name.startswith("PAIR") != (self.model == "LC29H"):
            return b""
        if name.startswith("PAIR"):  # It acknowledges any rate, and stays at 1 Hz.
            self.enabled |= {name} - {"PAIR050"}
            return sentence(f"PAIR001,{name[4:]},0".encode())
        if values == ["R"]:
            return sentence(f"{name},OK,{self._written[name]}".encode())
        if name == "PQTMSRR":
            self.resets += 1
            self.restart()
            return b""
        if name == "PQTMSAVEPAR":
            self.saved, self.saves = self._written | {"messages": set(self.enabled)}, self.saves + 1
        elif name == "PQTMCFGMSGRATE":
            self.enabled.add(values[1])
        else:
            self._written[name] = ",".join(values[1:])
        return sentence(f"{name},OK".encode())

    def _unicore(self, line):
        text = line.decode().strip()
        if text == "VERSIONA":
            return b'#VERSIONA,79,GPS,FINE,2326,378237000,15434,0,18,889;"UM980","R4.10Build11833"*00000000\r\n'
        is_known = text.startswith(("rtcm", "unlog"))
        if text == "unlog":
            self.enabled.clear()
        elif is_known:
            self.enabled.add(text)
            self.period_ms = round(1000 * float(text.split()[1]))
        return f"$command,{text},response: {'OK' if is_known else 'PARSING FAILED'}*00\r\n".encode()
