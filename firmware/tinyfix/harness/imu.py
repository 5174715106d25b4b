"""An inertial sensor's sample as a record: its GPS time of week, and six floats."""

from struct import pack, unpack

from ..common.compat import TYPE_CHECKING
from ..engine import start_inertial

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from ..engine import Engine


def imu_record(week_ms: int, values: "Sequence[float]") -> bytes:
    return pack(b"<I6f", week_ms, *values)


def imu_sample(record: bytes) -> "tuple[int, Sequence[float], Sequence[float]]":
    """As `Engine.feed_imu` takes it."""
    fields = unpack(b"<I6f", record)
    return fields[0], fields[1:4], fields[4:]


def time_sample(engine: "Engine", record: bytes, timed: "Callable[[str, Any], Any]") -> None:
    """For the benchmark, whose `timed` makes a function count toward a stage."""
    if not engine.inertial:
        inertial = start_inertial(engine)
        inertial.take_sample = timed("imu", inertial.take_sample)  # type: ignore[method-assign]
        inertial.take_fix = timed("imu", inertial.take_fix)  # type: ignore[method-assign]
    engine.feed_imu(*imu_sample(record))
