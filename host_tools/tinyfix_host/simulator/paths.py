"""Where the vehicle is: east, north and up of its start."""

import math

import numpy as np

from ..geodesy import AXIS_M, Vector, local_axes, to_ecef

NAMES = ("flight", "static", "aerobatic", "drive")
_GRID_S = 0.02


class Path:
    def __init__(self, name: str, start: Vector, duration_s: float) -> None:
        """`start` is latitude and longitude in degrees, and height."""
        self.name = name
        self.origin_m = to_ecef(*start)
        self._axes = np.array(local_axes(start[0], start[1]))
        self._is_static = name == "static"
        t = np.arange(0, 1 if self._is_static else duration_s + 2, _GRID_S)
        if name == "aerobatic":  # turns at 3 g, left and right, rolled into within half a second
            speed, climb = np.full_like(t, 30.0), 3 * np.sin(t / 5)
            turn = 3 * 9.81 / 30 * np.tanh(8 * np.sin(t * math.tau / 20) ** 3)
        elif name == "drive":
            speed, climb, turn = 33 + 3 * np.sin(t / 40), 0.5 * np.sin(t / 300), 0.01 * np.cos(t / 60)
        else:  # take off, then figures of eight
            speed, climb = 12 * np.tanh((t / 15) ** 2), 3 * np.exp(-(((t - 15) / 8) ** 2))
            turn = 2.4048 * math.tau / 90 * np.cos(t * math.tau / 90)
        self._times_s = t
        heading = self._heading = 0.8 + np.cumsum(turn) * _GRID_S
        self._velocity = np.stack([speed * np.sin(heading), speed * np.cos(heading), climb], axis=1)
        steps = (self._velocity[1:] + self._velocity[:-1]) * (_GRID_S / 2)
        self._offset = np.concatenate([np.zeros((1, 3)), np.cumsum(steps, axis=0)])

    def state(self, t: float) -> list[float]:
        """ECEF position and velocity."""
        if self._is_static:
            return [*self.origin_m, 0.0, 0.0, 0.0]
        index = max(int(t / _GRID_S), 0)
        since_s, before = t - index * _GRID_S, self._velocity[index]
        velocity = before + (self._velocity[index + 1] - before) * (since_s / _GRID_S)
        offset = self._offset[index] + (before + velocity) * (since_s / 2)
        # Follow the Earth's curve.
        velocity[2] -= offset[:2] @ velocity[:2] / AXIS_M
        offset[2] -= offset[:2] @ offset[:2] / (2 * AXIS_M)
        return [*(self.origin_m + offset @ self._axes).tolist(), *(velocity @ self._axes).tolist()]

    def local_motion(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For many times, in the axes of the start: the offset before the Earth's curve, the velocity, and the nose."""
        first = max(min(int(t.min(initial=math.inf if len(t) else 0) / _GRID_S), len(self._times_s) - 2), 0)
        near = slice(first, max(int(t.max(initial=0) / _GRID_S), first) + 2)
        columns = np.column_stack([self._offset[near], self._velocity[near], self._heading[near]])
        values = np.stack([np.interp(t, self._times_s[near], column) for column in columns.T], axis=1)
        offset, velocity, heading = values[:, :3], values[:, 3:6], values[:, 6]
        if self._is_static:
            offset, velocity, heading = 0 * offset, 0 * velocity, np.full_like(t, math.pi / 4)
        velocity[:, 2] -= (offset[:, :2] * velocity[:, :2]).sum(axis=1) / AXIS_M
        return offset, velocity, np.stack([np.sin(heading), np.cos(heading), 0 * heading], axis=1)

    def behind(self, t: float, distance_m: float) -> list[float]:
        """A point on the vehicle, whose nose follows its path. One that stands still faces north-east."""
        state = np.array(self.state(t))
        speed_m_s = np.linalg.norm(state[3:])
        forward = state[3:] / speed_m_s if speed_m_s > 1e-9 else (self._axes[0] + self._axes[1]) / math.sqrt(2)
        point_m: list[float] = (state[:3] - distance_m * forward).tolist()
        return point_m
