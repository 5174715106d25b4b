"""A cheap inertial sensor on a simulated path, with biases, errors of scale and noise."""

import math

import numpy as np

from ..geodesy import AXIS_M, Vector
from .orbits import SPIN_RAD_S
from .paths import Path

RATE_HZ = 100
_STEP_S = 0.02  # of the differences that give acceleration and turn rate
_BIAS_SIGMAS = np.array([0.05] * 3 + [math.radians(0.2)] * 3)
_NOISE_SIGMAS = np.array([0.03] * 3 + [math.radians(0.08)] * 3)  # of one sample
_SCALE_SIGMA = 0.001

Sample = tuple[int, list[float]]  # GPS time since 1980; specific force and turn rate, forward, right and down


class SimulatedImu:
    def __init__(self, path: Path, start: Vector, seed: int) -> None:
        self._path, self._rng = path, np.random.default_rng(abs(seed))
        latitude_rad = math.radians(start[0])
        self._spin_rad_s = SPIN_RAD_S * np.array([0, math.cos(latitude_rad), math.sin(latitude_rad)])
        self._gravity_m_s2 = 9.78033 * (1 + 0.0053 * math.sin(latitude_rad) ** 2) - 3.086e-6 * start[2]
        self._biases, self._scales = self._rng.normal(0, _BIAS_SIGMAS), self._rng.normal(1, _SCALE_SIGMA, 6)

    def samples(self, origin_ms: int, after_ms: int, until_ms: int) -> list[Sample]:
        """The bounds count from the origin."""
        period_ms = 1000 // RATE_HZ
        since_ms = np.arange(max(after_ms // period_ms + 1, 0), until_ms // period_ms + 1) * period_ms
        t = since_ms / 1000
        axes, before, after = (self._axes(t + shift_s) for shift_s in (0, -_STEP_S / 4, _STEP_S / 4))
        turning = np.einsum("nik,njk->nij", axes, after - before) / (_STEP_S / 2)
        rate = np.stack([turning[:, 2, 1], turning[:, 0, 2], turning[:, 1, 0]], axis=1) + axes @ self._spin_rad_s
        values = np.concatenate([np.einsum("nij,nj->ni", axes, self._force(t)), rate], axis=1)
        values = self._scales * values + self._biases + self._rng.normal(0, _NOISE_SIGMAS, values.shape)
        return list(zip((origin_ms + since_ms).tolist(), values.tolist(), strict=True))

    def attitude_deg(self, t: float) -> Vector:
        """Roll, pitch and heading, against the level of the start."""
        forward, right, down = self._axes(np.array([t]))[0]
        angles_rad = (
            math.atan2(-right[2], -down[2]),
            math.asin(forward[2]),
            math.atan2(forward[0], forward[1]) % math.tau,
        )
        roll, pitch, heading = map(math.degrees, angles_rad)
        return roll, pitch, heading

    def _up(self, t: np.ndarray) -> np.ndarray:
        """Its length is gravity's share of that at the start."""
        offset_m = self._path.local_motion(t)[0]
        up = np.concatenate([offset_m[:, :2] / AXIS_M, np.ones((len(t), 1))], axis=1)
        return np.asarray(_units(up) * (1 - 2 * offset_m[:, 2:] / AXIS_M))

    def _force(self, t: np.ndarray) -> np.ndarray:
        before, now, after = (self._path.local_motion(t + shift_s)[1] for shift_s in (-_STEP_S, 0, _STEP_S))
        return np.asarray(
            (after - before) / (2 * _STEP_S) + 2 * np.cross(self._spin_rad_s, now) + self._gravity_m_s2 * self._up(t)
        )

    def _axes(self, t: np.ndarray) -> np.ndarray:
        """An aeroplane banks, a multirotor leans into its thrust, and a car stays level across."""
        _, velocity_m_s, nose = self._path.local_motion(t)
        down = -self._force(t) if self._path.name in ("flight", "aerobatic") else -self._up(t)
        if self._path.name in ("aerobatic", "drive"):
            forward = _units(velocity_m_s)
            right = _units(np.cross(down, forward))
        else:
            right = _units(np.cross(down, nose))
            forward = _units(np.cross(right, down))
        return np.stack([forward, right, np.cross(forward, right)], axis=1)


def _units(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
