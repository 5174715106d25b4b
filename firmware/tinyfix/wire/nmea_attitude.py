"""The sentences of a heading, be it of two antennas or of an inertial sensor."""

from ..common.compat import TYPE_CHECKING
from ..fix import ESTIMATED, RTK_FIXED
from .attitude import attitude

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..fix import Fix


def attitude_bodies(fix: "Fix", time: bytes) -> "Iterator[bytes]":
    heading = b"%d.%02d" % divmod(round(100 * (fix.heading_deg or 0.0)) % 36000, 100)
    yield b"GNHDT,%s,T" % heading
    if fix.baseline_m:
        yield b"PTFXH,%s,%.2f,%.2f,%.2f,%.3f" % ((heading,) + attitude(fix)[1:])
    if fix.roll_deg is not None:
        # There is no heave. The last two fields say how the satellites aid it, and that the sensor is aligned.
        aiding = 0 if fix.quality == ESTIMATED else 2 if fix.quality == RTK_FIXED else 1
        values = (time, heading, fix.roll_deg, fix.pitch_deg or 0.0) + fix.attitude_sigma_deg + (aiding,)
        yield b"PASHR,%s,%s,T,%.2f,%.2f,,%.3f,%.3f,%.3f,%d,1" % values
