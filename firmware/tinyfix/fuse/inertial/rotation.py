"""Rotations as unit quaternions (w, x, y, z), and as the rows of their matrices."""

from math import asin, atan2, cos, sin, sqrt

from ...common.compat import TYPE_CHECKING
from ...common.space import cross, inner, norm, scaled, unit

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...common.numeric import Vector

    Quaternion = tuple[float, float, float, float]
    Rows = tuple[Vector, Vector, Vector]

UNTURNED = 1.0, 0.0, 0.0, 0.0
_SERIES_RAD2 = 0.04  # Below this squared angle, the series is as good as float32.


def turn_by(angles_rad: "Sequence[float]") -> "Quaternion":
    """From a rotation vector."""
    x, y, z = angles_rad
    square = x * x + y * y + z * z
    if square < _SERIES_RAD2:
        w, share = 1 - square * (0.125 - square / 384), 0.5 - square / 48
    else:
        angle_rad = sqrt(square)
        w, share = cos(angle_rad / 2), sin(angle_rad / 2) / angle_rad
    return w, share * x, share * y, share * z


def compose(outer: "Quaternion", first: "Quaternion") -> "Quaternion":
    """`first`, and then `outer`."""
    (a, b, c, d), (w, x, y, z) = outer, first
    return (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )


def normalised(quaternion: "Quaternion") -> "Quaternion":
    w, x, y, z = quaternion
    share = 1 / sqrt(w * w + x * x + y * y + z * z)
    return share * w, share * x, share * y, share * z


def rows_of(quaternion: "Quaternion") -> "Rows":
    w, x, y, z = quaternion
    x2, y2, z2 = x + x, y + y, z + z
    xx, yy, zz, xy, xz, yz, wx, wy, wz = x * x2, y * y2, z * z2, x * y2, x * z2, y * z2, w * x2, w * y2, w * z2
    return (1 - yy - zz, xy - wz, xz + wy), (xy + wz, 1 - xx - zz, yz - wx), (xz - wy, yz + wx, 1 - xx - yy)


def shortest_turn(start: "Sequence[float]", end: "Sequence[float]") -> "Quaternion":
    """From one direction to another. Between opposite ones, it is about an axis across both."""
    axis = cross(start, end)
    angle_rad = atan2(norm(axis), inner(start, end))
    return turn_by(scaled(unit(axis if norm(axis) else cross(start, (0.8, 0.6, 0.0))), angle_rad))


def from_euler(roll_rad: float, pitch_rad: float, yaw_rad: float) -> "Quaternion":
    """Between two frames whose axes are forward, right and down."""
    tilt = compose(turn_by((0.0, pitch_rad, 0.0)), turn_by((roll_rad, 0.0, 0.0)))
    return compose(turn_by((0.0, 0.0, yaw_rad)), tilt)


def euler_rad(attitude: "Rows") -> "Vector":
    """Roll, pitch and heading, from the matrix that takes the vehicle's axes to east, north and up."""
    (forward_east, _, _), (forward_north, _, _), (forward_up, right_up, down_up) = attitude
    return atan2(-right_up, -down_up), asin(min(max(forward_up, -1.0), 1.0)), atan2(forward_east, forward_north)
