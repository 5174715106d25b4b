"""The simulator's satellites as SP3, clock RINEX, Bias-SINEX and ANTEX."""

import math

from tinyfix.common.gnss import LIGHT_M_S, satellite_name
from tinyfix_host.geodesy import gps_moment

SATELLITE_OFFSET_MM = 1000.0
RECEIVER_OFFSET_MM = 150.0


def labelled(content, label):
    return f"{content:60}{label}\n"


def moment(simulation, second):
    at = gps_moment(simulation.origin_ms + 1000 * second)
    return f"{at.year:4d} {at.month:2d} {at.day:2d} {at.hour:2d} {at.minute:2d} {at.second:11.8f}"


def clock_s(simulation, satellite, second):
    error_m = simulation.scenario.noise * math.sin(satellite.number * 12.9898)
    return satellite.clock_s + satellite.drift * second - error_m / LIGHT_M_S


def sp3(simulation, seconds=range(-4500, 5401, 900), without=()):
    """It has the centre of mass, which lies above the antenna."""
    text = f"#dP{moment(simulation, seconds[0])} {len(seconds):7d} ORBIT IGS20 FIT TEST\n%c M  cc GPS\n"
    for second in seconds:
        text += f"*  {moment(simulation, second)}\n"
        for each in simulation.satellites:
            place_m = each.state(second)[0][:3]
            scale = 1e-3 * (1 + SATELLITE_OFFSET_MM / 1000 / math.hypot(*place_m)) * (each.number not in without)
            numbers = [*(scale * axis for axis in place_m), 1e6 * clock_s(simulation, each, second)]
            text += f"P{satellite_name(each.number)}" + "".join(f"{number:14.6f}" for number in numbers) + "\n"
    return text + "EOF\n"


def clocks(simulation, seconds=range(-30, 631, 30)):
    text = labelled("     3.00           C", "RINEX VERSION / TYPE") + labelled("", "END OF HEADER")
    for second in seconds:
        for each in simulation.satellites:
            name, offset_s = satellite_name(each.number), clock_s(simulation, each, second)
            text += f"AS {name}  {moment(simulation, second)[:-2]}  1   {offset_s:19.12E}\n"
    return text


def biases(simulation):
    rows = [
        f" OSB       {satellite_name(each.number):14}{code}       2026:001:00000 2027:001:00000 ns   {0:21.4f}\n"
        for each in simulation.satellites
        for code in ("C1C", "C2L", "C7Q")
    ]
    return "%=BIA 1.00\n+BIAS/SOLUTION\n" + "".join(rows) + "-BIAS/SOLUTION\n"


def antex(simulation):
    text = labelled("     1.4            M", "ANTEX VERSION / SYST") + labelled("A", "PCV TYPE / REFANT")
    names = [(f"{'BLOCK':20}{satellite_name(each.number)}", SATELLITE_OFFSET_MM) for each in simulation.satellites]
    for name, up_mm in [*names, (f"{'DISH':16}NONE", RECEIVER_OFFSET_MM)]:
        text += labelled("", "START OF ANTENNA") + labelled(name, "TYPE / SERIAL NO")
        text += labelled("     0.0  90.0  45.0", "ZEN1 / ZEN2 / DZEN")
        for band in ("G01", "G02"):
            text += labelled(f"   {band}", "START OF FREQUENCY")
            text += labelled(f"{0:10.2f}{0:10.2f}{up_mm:10.2f}", "NORTH / EAST / UP")
            text += "   NOAZI    0.00    0.00    0.00\n" + labelled(f"   {band}", "END OF FREQUENCY")
        text += labelled("", "END OF ANTENNA")
    return text
