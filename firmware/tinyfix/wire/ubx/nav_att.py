"""The payload of NAV-ATT (u-blox 8 receiver description, 32.17.2)."""

from struct import pack

from ...common.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from ...fix import Fix


def vehicle_attitude(fix: "Fix") -> bytes:
    angles_deg = (fix.roll_deg or 0.0, fix.pitch_deg or 0.0, fix.heading_deg or 0.0) + fix.attitude_sigma_deg
    return pack(b"<II3i3I", fix.week_ms or 0, 0, *[round(1e5 * angle_deg) for angle_deg in angles_deg])
