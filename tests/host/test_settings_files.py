"""Comments, casters' addresses, and what a board would refuse."""

import pytest

from support import needs_micropython, on_micropython, tinyfix
from tinyfix.config.check import read_settings
from tinyfix.settings import Settings
from tinyfix_host.settings_text import with_changes

SECRET = "s3cr3t"
ADDRESS = f"name:{SECRET}@caster.example:2102/MOUNT"
PARTS = {"host": "caster.example", "port": 2102, "mountpoint": "MOUNT", "user": "name", "password": SECRET}
WRITTEN = [
    ("'My Net' # it's home", "My Net"),
    ("'My Net'# it's home", "My Net"),
    ("'My Net' ; it's home", "My Net"),
    ("'My Net' # the kids'", "My Net"),
    ('"a # b" # say "c"', "a # b"),
    ("# none", ""),
    ("#", ""),
    ("#abc", "#abc"),
    ("#abc # mine", "#abc"),
    ("a#b", "a#b"),
    ("'it's'", "it's"),
    ('"a"#b"', 'a"#b'),
    ('"a" #b"', 'a" #b'),
    ('"# none"', "# none"),
]


@pytest.mark.parametrize(("written", "value"), WRITTEN)
def test_a_comment_never_gets_into_a_value(written, value):
    assert read_settings(f"ntrip_password = {written}") == ({"ntrip_password": value}, [])


@pytest.mark.parametrize("value", ['a" # b', "a' # b", "# none", " a ", "\"'", *(value for _, value in WRITTEN)])
def test_what_flash_writes_reads_back(value):
    assert read_settings(with_changes("", {"wifi_password": value})) == ({"wifi_password": value}, [])


@pytest.mark.parametrize("scheme", ["http://", "NTRIP://", ""])
def test_a_casters_address_is_split(scheme):
    settings = Settings(ntrip_host=scheme + ADDRESS)
    assert {name: getattr(settings, "ntrip_" + name) for name in PARTS} == PARTS


def test_odd_passwords_and_settings_that_outrank_the_address():
    assert Settings(ntrip_host="me@mail.example:p@:/%40@host/M").ntrip_password == "p@:/%40"
    assert Settings(ntrip_host="http://me:%40%c3%a9%zz@host").ntrip_password == "@é%zz"
    assert read_settings(f"ntrip_mountpoint = OTHER\nntrip_host = {ADDRESS}")[0]["ntrip_mountpoint"] == "OTHER"


@needs_micropython
def test_a_board_reads_them_alike():
    text = "ntrip_host = http://name:%73" + ADDRESS[6:] + "\nwifi_ssid = 'My Net' # it's home"
    printed = on_micropython(f"from tinyfix.config.check import *\nprint(sorted(read_settings({text!r})[0].items()))")
    assert printed.strip() == str(sorted(read_settings(text)[0].items())) and SECRET in printed


@pytest.mark.parametrize(
    "line",
    [
        f"ntrip_host = http://{ADDRESS}",
        f"ntrip_host = {ADDRESS}",
        f"ntrip_host = https://{ADDRESS}",
        f"ntrip_host = name:{SECRET}@host:port",
        f"ntrip_host = name:{SECRET}",
        f"ntrip_mountpoint = {ADDRESS}",
        f"ntrip_port = {ADDRESS}",
        f"ntrip_user = name:{SECRET}",
        f"name:{SECRET}=@host",
    ],
)
def test_the_secret_shows_nowhere(line, tmp_path):
    (tmp_path / "conf").write_text(line)
    for words in (("settings", "conf"), ("replay", "x", "--set", line), ("replay", "x", "--set", *line.split())):
        done = tinyfix(*words, cwd=tmp_path)
        assert done.stderr and SECRET not in done.stderr + done.stdout.decode()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("corrections = ntrip\nwifi_ssid = net", "needs ntrip_host"),
        ("autopilot_uart = 0,12,13", "different UARTs"),
        ("autopilot_uart = 1,0,5", "each pin only once"),
        ("# words\n" * 1100 + "rate_hz = 10", "first 8192 bytes"),
    ],
    ids=["no host", "one UART", "one pin", "too long"],
)
def test_the_check_refuses_what_a_board_would(text, cause, tmp_path):
    (tmp_path / "conf").write_text(text)
    done = tinyfix("settings", tmp_path / "conf")
    assert done.returncode == 1 and cause in done.stderr and "in order" not in done.stderr
