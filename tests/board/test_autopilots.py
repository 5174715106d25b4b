"""The set-up conversations of four autopilots, in the order of their drivers, with `protocol = ubx`.

They follow ArduPilot's AP_GPS_UBLOX.cpp, PX4's ubx.cpp, INAV's gps_ublox.c and Betaflight's gps.c.
pyubx2 reads every answer.
"""

import io
import math
import struct
from itertools import pairwise

import pytest
from pymavlink.dialects.v20 import common as mavlink
from pynmeagps import NMEAReader
from pyubx2 import UBXReader

from board.bench import Bench
from board.conversations import CFG, MSG, NAV5, PRT, RATE, VERSION, baud_command, px4_port, px4_settings
from board.scripted_module import ScriptedModule
from support import simulated
from tinyfix.common.gpstime import WEEK_MS
from tinyfix.wire.ubx.frame import frame
from tinyfix_host.encode.mavlink import rtcm_data
from tinyfix_host.geodesy import to_ecef


class Autopilot:
    def __init__(self, **settings):
        self.bench = Bench(None, module_setup=False, protocol="ubx", **settings).run(1)
        self.line = self.bench.line

    def listen(self, for_ms):
        self.line.outbound = b""
        self.bench.run((self.bench.now_ms + for_ms) / 1000)
        return [message for _, message in UBXReader(io.BytesIO(self.line.outbound), quitonerror=2)]

    def ask(self, command, identity, within_ms=250):
        self.line.write(command)
        return next((message for message in self.listen(within_ms) if message.identity == identity), None)

    def is_acknowledged(self, command, within_ms=250):
        answer = self.ask(command, "ACK-ACK", within_ms)
        return bool(answer) and (answer.clsID, answer.msgID) == (command[2], command[3])

    def flies(self):
        """The kinds of message that come with five DGNSS fixes a second."""
        self.listen(11000)
        messages = self.listen(2000)
        fixes = [message for message in messages if message.identity == "NAV-PVT"]
        assert len(fixes) == 10 and {(fix.fixType, fix.gnssFixOk, fix.diffSoln) for fix in fixes} == {(3, 1, 1)}
        assert -fixes[-1].velD / 1000 == pytest.approx(self.bench.true_velocity_m_s()[2], abs=0.1)
        return {message.identity for message in messages}


def test_px4():
    px4 = Autopilot()
    for px4.line.far_baud in (38400, 57600, 9600, 115200, 230400):
        assert not px4.is_acknowledged(frame(CFG, 0x8A, struct.pack("<IIB", 0x100, 0x20520002, 1)))
        if px4.is_acknowledged(px4_port(px4.line.far_baud)):
            break
    px4.is_acknowledged(px4_port(38400))
    px4.line.far_baud = 38400
    version = px4.ask(VERSION, "MON-VER")
    assert version.hwVersion.startswith(b"00080000") and b"tinyfix" in version.swVersion
    px4.is_acknowledged(px4_port(115200))
    px4.line.far_baud = 115200
    assert all(map(px4.is_acknowledged, px4_settings()))
    assert px4.is_acknowledged(frame(CFG, MSG, b"\x01\x20\x00"))  # It stops what it does not know.
    assert px4.flies() == {"NAV-PVT", "NAV-DOP", "NAV-STATUS", "MON-HW"}


@pytest.mark.parametrize("baud", [230400, 57600])
def test_ardupilot_reads_back_what_it_set(baud):
    ardupilot = Autopilot(autopilot_baud=baud)
    for ardupilot.line.far_baud in (9600, 115200, 4800, 19200, 38400, 57600, 230400):
        ardupilot.line.write(frame(CFG, MSG, b"\x01\x06\x01") + baud_command(230400))
        heard = ardupilot.listen(400)
    assert heard and ardupilot.ask(frame(CFG, PRT), "CFG-PRT").portID == 1
    assert ardupilot.ask(frame(0x01, 0x30), "NAV-SVINFO").chipGen == 4
    assert ardupilot.ask(frame(CFG, 0x3E), "CFG-GNSS") and ardupilot.ask(VERSION, "MON-VER")
    for message, rate in {b"\1\7": 1, b"\1\x20": 5, b"\1\2": 0, b"\1\3": 0, b"\1\4": 1, b"\n\t": 5, b"\n\v": 5}.items():
        assert ardupilot.is_acknowledged(frame(CFG, MSG, message + bytes((rate,))))
        assert ardupilot.ask(frame(CFG, MSG, message), "CFG-MSG").rateUART1 == rate
    assert ardupilot.is_acknowledged(frame(CFG, RATE, struct.pack("<HHH", 200, 1, 0)))
    rate = ardupilot.ask(frame(CFG, RATE), "CFG-RATE")
    assert (rate.measRate, rate.navRate, rate.timeRef) == (200, 1, 0)
    assert ardupilot.is_acknowledged(frame(CFG, NAV5, b"\1\0\6" + bytes(33)))
    assert ardupilot.ask(frame(CFG, NAV5), "CFG-NAV5").dynModel == 6
    assert ardupilot.ask(frame(CFG, 0x8B, bytes(4) + struct.pack("<I", 0x20030001)), "ACK-NAK")
    assert ardupilot.flies() == {"NAV-PVT", "NAV-DOP", "NAV-TIMEGPS", "MON-HW"}
    assert [m.week for m in ardupilot.listen(1000) if m.identity == "NAV-TIMEGPS"] == [2418]


def test_inav():
    inav = Autopilot()
    for inav.line.far_baud in (115200, 57600, 38400, 19200, 9600, 230400):
        inav.line.write(baud_command(115200))
        inav.listen(200)
    inav.line.far_baud = 115200
    assert inav.ask(VERSION, "MON-VER").extension_01.startswith(b"PROTVER=18.00")
    constellations = inav.ask(frame(0x0A, 0x28), "MON-GNSS")
    assert (constellations.version, constellations.simultaneous, constellations.length) == (0, 4, 8)
    commands = [frame(CFG, NAV5, b"\xff\xff\7\3" + bytes(32))]
    commands += [frame(CFG, MSG, bytes((0xF0, sentence, 0))) for sentence in range(6)]
    commands += [frame(CFG, MSG, bytes((1, message, message in (6, 7)))) for message in (2, 3, 6, 0x12, 0x21, 7, 0x30)]
    commands += [frame(CFG, RATE, struct.pack("<HHH", 100, 1, 1)), frame(CFG, 0x16, b"\3\3\3" + bytes(5))]
    assert all(map(inav.is_acknowledged, commands)) and "NAV-PVT" in inav.flies()


def test_betaflight():
    betaflight = Autopilot()
    for betaflight.line.far_baud in (57600, 115200):
        version = betaflight.ask(VERSION, "MON-VER", 330)
    assert int(version.hwVersion.rstrip(b"\0"), 16) == 0x80000
    betaflight.line.write(baud_command(57600))
    betaflight.listen(990)
    betaflight.line.far_baud = 57600
    commands = [frame(CFG, RATE, struct.pack("<HHH", period_ms, 1, 1)) for period_ms in (1000, 100)]
    commands += [frame(CFG, NAV5, b"\xff\xff\2\3" + bytes(32)), frame(CFG, 0x86, bytes(8))]
    commands += [frame(CFG, MSG, bytes((1, *pair))) for pair in ((7, 1), (6, 0), (2, 0), (4, 0), (0x35, 5))]
    assert all(betaflight.is_acknowledged(command, 150) for command in commands)
    assert betaflight.flies() == {"NAV-PVT", "NAV-TIMEGPS"}


def test_commands_are_answered_when_corrections_come_another_way_and_however_they_are_cut():
    autopilot = Autopilot(corrections="none")
    for byte in b"\xb5\x62\x06\xd3\xff\xff$PUBX,41,1," + bytes(50) + VERSION[:-1]:
        autopilot.line.write(bytes((byte,)))
        autopilot.listen(4)
    assert autopilot.ask(VERSION[-1:], "MON-VER")


def test_at_1_hz_no_gap_is_longer_than_px4_bears_and_what_fills_it_is_as_good_as_it_says():
    bench = Bench(ScriptedModule("ZED-F9P", 38400), protocol="ubx", rate_hz=1).run(40)
    bench.is_powered = False
    sent = [(at_ms, message) for at_ms, data in bench.run(44).sent for _, message in UBXReader(io.BytesIO(data))]
    solutions = [(at_ms, message) for at_ms, message in sent if message.identity == "NAV-PVT"]
    assert max(later - earlier for (earlier, _), (later, _) in pairwise(solutions)) <= 400
    flying = [message for at_ms, message in solutions if 20000 < at_ms < 40000]
    assert all(fix.gnssFixOk and fix.iTOW > earlier.iTOW for earlier, fix in pairwise(flying))
    epochs = simulated(rate_hz=5, duration_s=70, satellites=16)[1]
    for fix in flying:
        index, rest_ms = divmod(fix.iTOW - epochs[0].time_ms % WEEK_MS, 200)
        true_m = [epochs[index].truth[axis] + epochs[index].truth[axis + 3] * rest_ms / 1000 for axis in range(3)]
        error_m = math.dist(to_ecef(fix.lat, fix.lon, fix.height / 1000), true_m)
        assert error_m < min(2 * math.hypot(fix.hAcc, fix.vAcc) / 1000, 4)
    assert not any(fix.gnssFixOk for at_ms, fix in solutions if at_ms > 41400)


def vehicle_with(**settings):
    """The board's output in its twentieth second, the true heading, and the true rate of climb."""
    bench = Bench(None, module_setup=False, rtk=True, second_antenna=True, **settings).run(19)
    bench.line.outbound = b""
    east, north, up = bench.run(20).true_velocity_m_s()
    return bench.line.outbound, math.degrees(math.atan2(east, north)) % 360, up


def test_ardupilot_gets_rtk_its_climb_and_a_heading_over_nmea():
    """Its driver takes the heading from HDT, and the climb from $PHD. It waits for VTG once it has seen one."""
    output, heading_deg, climb_m_s = vehicle_with(phd=True, vtg=True)
    lines = output.splitlines(keepends=True)
    messages = [NMEAReader.parse(line) for line in lines if line[3:6] in (b"HDT", b"VTG", b"GGA", b"RMC")]
    assert [message.msgID for message in messages] == ["HDT", "VTG", "GGA", "RMC"] * 5
    down_cm_s = int([line for line in lines if line.startswith(b"$PHD,01,12")][-1][:-5].split(b",")[-1])
    assert messages[-2].quality == 4 and messages[-4].headingT == pytest.approx(heading_deg, abs=0.5)
    assert -down_cm_s / 100 == pytest.approx(climb_m_s, abs=0.1)


def test_ardupilot_gets_rtk_its_climb_and_a_heading_over_mavlink():
    output, heading_deg, climb_m_s = vehicle_with(protocol="mavlink", wrap=rtcm_data)
    last = mavlink.MAVLink(None).parse_buffer(output)[-1]
    assert (last.fix_type, last.ignore_flags) == (6, 0) and last.yaw / 100 == pytest.approx(heading_deg, abs=0.5)
    assert -last.vd == pytest.approx(climb_m_s, abs=0.1)
