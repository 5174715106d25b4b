import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import ROOT, needs_micropython, on_micropython, tinyfix
from tinyfix.config.check import read_settings
from tinyfix.config.table import DEFINITIONS
from tinyfix.settings import SettingError, Settings
from tinyfix.sky.place import parse_place
from tinyfix_host import settings_text
from tinyfix_host.geodesy import to_ecef
from tinyfix_host.profiles import load_profiles, recognise
from tinyfix_host.runtimes import float32


@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("elevation_mask", 5, "nearest is elevation_mask_deg"),
        ("smoothing_s", "nan", "number from 0 to 3600"),
        ("rate_hz", 2.5, "whole number"),
        ("systems", "GX", "letters from GRECJ"),
        ("protocol", "mavlnk", "nearest is mavlink"),
        ("base_position", "471000,85000,400", "ECEF"),
        ("date", "2023-02-29", "YYYY-MM-DD"),
        ("module_uart", "0,1", "TX pin"),
    ],
)
def test_a_wrong_setting_is_named_with_the_right_one(name, value, advice):
    with pytest.raises(SettingError, match=advice):
        Settings(**{name: value})


def test_a_version_1_file():
    """Users have stored such files: whatever changes, this one must go on reading the same."""
    text = '\ufeffversion = 1\r\n# note\r\nRATE_HZ=10  # fast\r\nsystems = "ge"\r\n'
    text += 'phd = On\r\nntrip_password = " a #b=c"\r\n'
    assert read_settings(text) == ({"rate_hz": 10, "systems": "GE", "phd": True, "ntrip_password": " a #b=c"}, [])
    assert "version 1" in read_settings("version = 2")[1][0]


@given(st.text(st.characters(min_codepoint=32, exclude_characters="\x7f\ufeff", exclude_categories=["Cs"])))
def test_any_password_survives_the_file(password):
    assert read_settings(settings_text.with_changes("", {"ntrip_password": password})) == (
        {"ntrip_password": password},
        [],
    )


@given(st.text())
def test_no_file_raises(text):
    assert Settings(**read_settings(text)[0]).rate_hz


def test_the_template_gives_the_defaults():
    uncommented = "\n".join(
        line[2:] for line in settings_text.template().splitlines() if line.startswith("# ") and line.split()[2] == "="
    )
    assert read_settings(uncommented) == ({name: default for name, default, _ in DEFINITIONS}, [])


def test_a_position_keeps_its_digits():
    assert parse_place("-3817681.1213, -0.5,7") == [-38176811213, -5000, 70000]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(encoding, tmp_path):
    (tmp_path / "conf").write_text("rate_hz = 10\nwifi_password = x", encoding, newline="\r\n")
    assert tinyfix("settings", tmp_path / "conf").stdout == b"rate_hz = 10\nwifi_password = (hidden)\n"


@needs_micropython
def test_the_board_reads_a_file_as_the_host_does():
    text = "rate_hz=7\nsystem=G\nbase_position=3774050.9626,-601852.6734,5089350.3688\ndate=2024-02-29\nmode=bse"
    printed = on_micropython(
        f"from tinyfix.config.check import *\nv, p = read_settings({text!r})\nprint(sorted(v.items()), len(p))"
    )
    assert printed.strip() == f"{sorted(read_settings(text)[0].items())} 2"


def test_profiles_are_sound_and_recognised():
    profiles = load_profiles()
    assert len(profiles) == 6 and not any(
        check("", profile.settings)
        for profile in profiles.values()
        for check in (settings_text.board_problems, settings_text.board_warnings)
    )
    machines = {
        "Raspberry Pi Pico with RP2040": "pico",
        "Raspberry Pi Pico W with RP2040": "pico_w",
        "Raspberry Pi Pico2 with RP2350": "pico2",
        "Generic ESP32 module with ESP32": "esp32",
        "Generic ESP32S3 module with ESP32-S3": "esp32_s3",
        "PYBv1.1 with STM32F405RG": "pyboard",
        "ESP32C3 module with ESP32C3": None,
    }
    assert [recognise(machine) for machine in machines] == [profiles.get(name) for name in machines.values()]


def test_the_manual_lists_the_settings_as_they_are():
    assert settings_text.markdown() in (ROOT / "docs/settings.md").read_text(), "paste in `tinyfix settings --markdown`"


@pytest.mark.parametrize(
    "place", ["47.397712345,8.545612345,490.123", "-35.3, 149.01, -12", "-0.000001,-0.5,0", "89.99999999,359.5,8848"]
)
def test_a_base_position_by_latitude_and_longitude_is_right_to_half_a_millimetre_in_float32(place):
    engine = float32.load("engine").Engine(float32.load("settings").Settings(base_position=place))
    assert [axis / 1e4 for axis in engine.base_position] == pytest.approx(to_ecef(*eval(place)), abs=5e-4)


@pytest.mark.parametrize("place", ["47.4,8.5", "91,8,400", "0,0,0", "47.4N,8.5E,490", "47,4,8,5,490", "47,8,1e3"])
def test_a_base_position_that_is_no_place_is_refused(place):
    with pytest.raises(SettingError, match="LAT,LON,HEIGHT"):
        Settings(base_position=place)


@pytest.mark.parametrize(
    ("lines", "status", "words"),
    [
        (
            "mode=base corrections=ntrip wifi_ssid=a ntrip_host=b/c",
            0,
            "corrections = ntrip has no use with mode = base",
        ),
        ("rtk=on moving_base=on", 0, "rtk has no effect with moving_base; a heading beside RTK takes second_antenna"),
        ("rtk=on smoothing_s=0", 0, "rtk has no effect with smoothing_s = 0"),
        ("rtk=on corrections=none", 0, "rtk has no effect with corrections = none"),
        ("heading_offset_deg=90", 0, "heading_offset_deg has no effect without"),
        ("mode=base protocol=ubx", 0, "protocol = ubx has no effect with mode = base"),
        ("keep_survey=on", 0, "keep_survey has no effect with mode = rover"),
        ("mode=base ntrip_upload=on", 1, "ntrip_upload needs ntrip_host"),
        ("second_antenna=on second_antenna_uart=", 1, "second_antenna needs second_antenna_uart"),
        ("second_antenna=on second_antenna_uart=PIO,5", 1, "must use each pin only once"),
        ("module_uart=pio,9", 1, "module_uart = 'pio,9': must be a UART's number"),
        ("rtk=on second_antenna=on corrections=uart protocol=ubx", 0, "in order"),
    ],
)
def test_settings_that_cannot_work_together_are_named(lines, status, words, tmp_path):
    (tmp_path / "conf").write_text(lines.replace(" ", "\n"))
    done = tinyfix("settings", tmp_path / "conf")
    assert done.returncode == status and words in done.stderr and ("in order" in done.stderr) == (words == "in order")


def test_ubx_starts_at_115200_baud_unless_a_rate_is_named():
    changes = (
        {"protocol": "ubx"},
        {"protocol": "ubx", "autopilot_baud": 230400},
        {},
        {"protocol": "ubx", "mode": "base"},
    )
    assert [Settings(**each).autopilot_baud for each in changes] == [115200, 230400, 230400, 230400]
