"""Oddities of RINEX, in files that are written here."""

import pytest
from pytest import approx

from support import simulated, tinyfix
from tinyfix.common.gnss import BEIDOU, GLONASS, satellite_name
from tinyfix.sky import fields as f
from tinyfix_host.inputs.rinex import RinexFile
from tinyfix_host.inputs.rinex_nav import NavigationFile
from tinyfix_host.inputs.rinex_obs import Observations
from tinyfix_host.inputs.source import Source

EQUATOR = "".join(f"{axis:14.4f}" for axis in (6378137, 0, 0))


def labelled(*pairs):
    return "".join(content.ljust(60) + label + "\n" for content, label in pairs)


def types(names, letters="GRC"):
    return [(f"{letter}    2 {names}", "SYS / # / OBS TYPES") for letter in letters]


def header(*pairs, version="3.04", kind="O"):
    return labelled((f"{version:>9}{kind:>12}{'M':>20}", "RINEX VERSION / TYPE"), *pairs, ("", "END OF HEADER"))


def epoch(second, records, extra=0):
    lines = [name + "".join(f"{value:14.3f}  " for value in values) for name, *values in records]
    return "\n".join([f"> 2024 06 24 08 20{second:11.7f}  0{len(lines) + extra:3}", *lines, ""])


def event(*pairs):
    return f">{'':30}4{len(pairs):3}\n" + labelled(*pairs)


def opened(tmp_path, text):
    (tmp_path / "file").write_text(text)
    return RinexFile(Source(str(tmp_path / "file")))


def read(tmp_path, text, channels=None):
    """Each epoch's signals and antenna position."""
    observations = Observations(opened(tmp_path, text), "GRC", 1, channels or {})
    return [(observations.signals(one), observations.antenna_position()) for one in observations.epochs()]


@pytest.mark.parametrize("between", [header, event])
def test_a_header_or_event_in_mid_file_takes_effect(between, tmp_path):
    text = header(*types("C1C S1C"), (EQUATOR, "APPROX POSITION XYZ")) + epoch(0, [("G01", 2e7, 40)])
    text += between(*types("S1C C1C"), (EQUATOR, "APPROX POSITION XYZ"), (f"{1.5:14.4f}", "ANTENNA: DELTA H/E/N"))
    (before, first_m), (after, second_m) = read(tmp_path, text + epoch(1, [("G01", 40, 2e7)]))
    assert before == after and before[0].code_m == 2e7
    assert first_m == approx((6378137, 0, 0), abs=1e-3) and second_m == approx((6378138.5, 0, 0), abs=1e-3)


@pytest.mark.parametrize("extra", [-1, 1, 30])
def test_a_wrong_count_loses_nothing(extra, tmp_path):
    records = [(f"G{prn:02}", 2e7 + prn, 40) for prn in range(1, 15)]
    modern = header(*types("C1C S1C")) + epoch(0, records, extra) + epoch(1, records, extra)
    names = "".join(name for name, _, _ in records)
    old = header(("     2    C1    S1", "# / TYPES OF OBSERV"), version="2.11")
    for second in range(2):
        old += f" 24  6 24  8 20{second:11.7f}  0{14 + extra:3}{names[:36]}\n{'':32}{names[36:]}\n"
        old += "".join(f"{code_m:14.3f}  {cn0:14.3f}\n" for _, code_m, cn0 in records)
    for text in (modern, old):
        found = [[(satellite_name(s.satellite), s.code_m, s.cn0_dbhz) for s in one] for one, _ in read(tmp_path, text)]
        assert found == [records] * 2


def test_a_lost_epoch_line_does_not_merge_two_epochs(tmp_path):
    lost = epoch(1, [("G02", 3e7, 40), ("G01", 3e7, 40)]).split("\n", 1)[1]
    ((signals, _),) = read(tmp_path, header(*types("C1C S1C")) + epoch(0, [("G01", 2e7, 40)]) + lost)
    assert [signal.code_m for signal in signals] == [2e7]


@pytest.mark.parametrize("label", ["1C", "1X"])
@pytest.mark.parametrize(
    ("carrier_mhz", "start_m", "counts"), [(1561.098, 0, [1, 1]), (1561.098, 2e7, [0, 1]), (1575.42, 0, [0, 0])]
)
def test_b1i_under_another_label_is_told_by_its_carrier(label, carrier_mhz, start_m, counts, tmp_path, capsys):
    text = header(*types(f"C{label} L{label}", "C"))
    for second, code_m in enumerate((2.2e7, 2.2e7 + 9000)):
        text += epoch(30 * second, [("C20", code_m, (code_m - start_m) * carrier_mhz / 299.792458)])
    bands = [[s.signal for s in signals if s.satellite >> 6 == BEIDOU] for signals, _ in read(tmp_path, text)]
    is_b1c = (label, carrier_mhz) == ("1X", 1575.42)  # It stands in for the first band.
    assert bands == [[4] if is_b1c else [0] * count for count in counts]
    assert (f"C{label} is not used" in capsys.readouterr().err) == (not any(bands))


def test_a_navigation_files_glonass_channel_outranks_the_headers(tmp_path):
    text = header(*types("C1C L1C"), ("  2 R01  1 R02 -4", "GLONASS SLOT / FRQ #"))
    ((signals, _),) = read(tmp_path, text + epoch(0, [("R01", 2e7, 5), ("R02", 2e7, 5)]), {GLONASS << 6 | 1: 6})
    assert [signal.glonass_channel for signal in signals] == [6, -4]


def orbit(first, indent):
    values = [0.0] * 27 + [259000.0]
    values[10], values[11] = 5153.6, 259200
    fields = [f"{value:19.12E}" for value in values] + [" 0.000000000000D+00", " 0.499063314480-269"]
    rows = ["".join(fields[at : at + 4]) for at in range(3, len(fields), 4)]
    return "\n".join([first + "".join(fields[:3]), *(" " * indent + row for row in rows), ""])


def test_old_navigation_files_are_read_whole_even_when_joined(tmp_path):
    text = header(version="2.10", kind="N") + orbit(" 5 12 10 31  0  0  0.0", 3)
    text += header(version="2.12", kind="N") + orbit("J 1 12 10 31  0  0  0.0", 4)
    file = opened(tmp_path, text)
    records = list(NavigationFile(file).records())
    assert [satellite_name(record.ephemeris.satellite) for record in records] == ["G05", "J01"] and not file.skipped
    assert {(r.ephemeris.fields[f.TOE], r.toe_ms - r.sent_ms) for r in records} == {(16200, 200000)}


@pytest.mark.parametrize("useless", ["", header(kind="N")])
def test_a_useless_nav_file_is_a_warning_beside_a_good_one(useless, tmp_path):
    (tmp_path / "rover").write_bytes(b"".join(one.rover for one in simulated(duration_s=3)[1]))
    (tmp_path / "useless").write_text(useless)
    beside = tinyfix("replay", "rover", "--nav", "useless", "--nav", "rover", cwd=tmp_path)
    alone = tinyfix("replay", "rover", "--nav", "useless", cwd=tmp_path)
    assert (beside.returncode, alone.returncode) == (0, 1) and "useless holds no ephemerides" in beside.stderr
