"""What is wrong between settings, each of which is right on its own. Each function takes all of them."""

from ..common.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

_CASTER = ("ntrip_host", "ntrip_mountpoint")


def conflicts(values: "dict[str, Any]") -> list[str]:
    """A board cannot run as these say."""
    source = values["corrections"]
    needs = [
        ("corrections = uart", source == "uart", ("correction_uart",)),
        ("corrections = ntrip", source == "ntrip", ("wifi_ssid",) + _CASTER),
        ("ntrip_upload", values["ntrip_upload"], ("wifi_ssid",) + _CASTER),
        ("second_antenna", values["second_antenna"], ("second_antenna_uart",)),
        ("imu = " + values["imu"], values["imu"] != "none", ("imu_bus",)),
        ("log = " + values["log"], values["log"] != "none", ("log_bus",)),
    ]
    problems = [
        "%s needs %s" % (what, name) for what, is_on, names in needs for name in names if is_on and not values[name]
    ]
    names = ["module_uart", "autopilot_uart"] + ["correction_uart"] * (source == "uart")
    names += ["second_antenna_uart"] * values["second_antenna"] + ["log_bus"] * (values["log"] == "uart")
    has_card = values["log"] == "sd"
    if values["log"] != "none" and values["log_bus"] and has_card != values["log_bus"].startswith("spi"):
        problems.append("log = %s needs log_bus as %s" % (values["log"], "SPI" if has_card else "a UART"))
    elif has_card and values["imu"] != "none" and values["log_bus"].split(",")[:2] == values["imu_bus"].split(",")[:2]:
        problems.append("log_bus and imu_bus must be different buses")
    if values["imu"] == "mpu6050" and values["imu_bus"].startswith("spi"):
        problems.append("imu = mpu6050 has no SPI: give imu_bus as i2c")
    ports = [[part.strip().lstrip("0") for part in values[name].split(",")] for name in names if values[name]]
    numbers, pins = [port[0] for port in ports if port[0] != "pio"], [pin for port in ports for pin in port[1:]]
    if values["imu"] != "none":
        pins += [pin.lstrip("0") for pin in values["imu_bus"].split(",")[2:] + [values["pps_pin"]] if pin]
        names += ["imu_bus", "pps_pin"]
    if has_card:
        pins += [pin.lstrip("0") for pin in values["log_bus"].split(",")[2:]]
        names.append("log_bus")
    listed = ", ".join(names[:-1]) + " and " + names[-1]
    if len(set(numbers)) < len(numbers):
        problems.append(listed + " must be different UARTs")
    elif len(set(pins)) < len(pins):
        problems.append(listed + " must use each pin only once")
    return problems


def idle_for_the_engine(values: "dict[str, Any]") -> list[str]:
    """The settings that others leave without effect, in a replay too."""
    has_heading = values["moving_base"] or values["second_antenna"]
    causes = [
        ("with moving_base; a heading beside RTK takes second_antenna", values["moving_base"], ("rtk",)),
        ("with moving_base", values["moving_base"], ("second_antenna", "base_position")),
        ("with smoothing_s = 0", not values["smoothing_s"], ("rtk", "moving_base", "second_antenna")),
        ("without moving_base or second_antenna", not has_heading, ("baseline_m", "heading_offset_deg")),
        ("on one band", not values["second_band"] or values["max_bands"] == 1, ("ionosphere_free",)),
        ("with mode = base", values["mode"] == "base", ("rtk", "moving_base", "second_antenna", "sbas", "ppp")),
        ("with ppp", values["ppp"], ("sbas",)),
    ]
    return _idle(values, causes)


def idle_for_a_board(values: "dict[str, Any]") -> list[str]:
    is_base, source, protocol = values["mode"] == "base", values["corrections"], values["protocol"]
    causes = [
        ("with mode = rover", not is_base, ("ntrip_upload", "keep_survey")),
        ("with imu = none", values["imu"] == "none", ("pps_pin",)),
        ("with a base_position", values["base_position"], ("keep_survey",)),
        ("with corrections = none", source == "none" and not is_base, ("rtk", "moving_base")),
        ("with protocol = " + protocol, protocol != "nmea", ("vtg", "zda", "residuals")),
    ]
    problems = idle_for_the_engine(values) + _idle(values, causes)
    if is_base and source not in ("autopilot", "none"):
        problems.append("corrections = %s has no use with mode = base; ntrip_upload sends to a caster" % source)
    if is_base and values["imu"] != "none":
        problems.append("imu has no effect with mode = base")
    if is_base and protocol != "nmea":
        problems.append("protocol = %s has no effect with mode = base, which sends base_format" % protocol)
    if values["moving_base"] and source == "ntrip":
        problems.append("moving_base needs a receiver on the vehicle, and corrections = ntrip is none")
    return problems


def _idle(values: "dict[str, Any]", causes: "list[tuple[str, Any, tuple[str, ...]]]") -> list[str]:
    return [
        "%s has no effect %s" % (name, why) for why, holds, names in causes for name in names if holds and values[name]
    ]
