"""Starts what is read beside the module: a second antenna's receiver, and an inertial sensor."""

from ..common.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..engine import Engine
    from ..settings import Settings
    from .hal.ports import ModulePort
    from .intake import Intake


def start_accessories(
    settings: "Settings",
    engine: "Engine",
    ports: "tuple[ModulePort | None, ModulePort | None]",
    intake: "Intake",
    clock_ms: "Callable[[], int]",
    say: "Callable[[str], None]",
) -> "list[Callable[[], bool]]":
    """Gives a function for each, which reads it and says whether it had anything."""
    (module, second_antenna), readers = ports, []
    if module and second_antenna and engine.second_antenna:
        from .second_intake import SecondIntake

        readers.append(SecondIntake(second_antenna, module, engine).read)
    if module and settings.imu != "none" and settings.imu_bus and settings.mode == "rover":
        from .imu.intake import ImuIntake

        try:
            readers.append(ImuIntake(settings, engine, module, intake, clock_ms, say).read)
        except (ValueError, TypeError, OSError) as error:
            say("imu_bus or pps_pin does not open: %s" % error)
    return readers
