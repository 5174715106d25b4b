"""NTCM-G against test vectors of its specification."""

import math

import pytest

from tinyfix_host.geodesy import local_axes, local_offset, to_ecef
from tinyfix_host.runtimes import float32

HIGH, MEDIUM, LOW = (
    (236.831641, -0.39362878, 0.00402826613),
    (121.129893, 0.351254133, 0.0134635348),
    (2.580271, 0.127628236, 0.0252748384),
)
# Coefficients, UTC hour of day 105, latitude, longitude and height of the receiver and the satellite, and TECU.
VECTORS = [
    (HIGH, 0, (82.49, -62.34, 78.11), (54.29, 8.23, 20281546.18), 33.7567),
    (HIGH, 12, (82.49, -62.34, 78.11), (35.2, 81.09, 20278071.03), 65.05),
    (HIGH, 0, (5.25, -52.81, -25.76), (34.47, -99.26, 20275286.46), 127.0015),
    (HIGH, 16, (5.25, -52.81, -25.76), (-9.78, -72.73, 19936049.27), 162.4852),
    (MEDIUM, 0, (-3.0, 40.19, -23.32), (-41.43, 76.65, 20157673.93), 28.3208),
    (MEDIUM, 12, (-3.0, 40.19, -23.32), (-28.26, 90.78, 20081398.25), 153.7801),
    (MEDIUM, 16, (-31.8, 115.89, 12.78), (-45.19, 154.31, 20116286.17), 16.5133),
    (LOW, 0, (39.14, 141.13, 117.0), (-13.93, 165.14, 20181976.5), 51.527),
    (LOW, 12, (39.14, 141.13, 117.0), (54.77, 62.65, 20370905.24), 18.7723),
    (LOW, 16, (19.8, -155.46, 3754.69), (-43.24, -167.5, 20095343.11), 25.0219),
]


def slant_tecu(coefficients, utc_h, receiver, satellite):
    ntcm = float32.load("sky.ntcm")
    line = local_offset(to_ecef(*satellite), to_ecef(*receiver), local_axes(*receiver[:2]))
    direction = tuple(axis / math.hypot(*line) for axis in line)
    latitude, longitude = map(math.radians, receiver[:2])
    return ntcm.slant_tecu(ntcm.ionisation_sfu(*coefficients), latitude, longitude, direction, 105, utc_h)


@pytest.mark.parametrize("vector", VECTORS)
def test_single_precision_meets_the_published_vectors(vector):
    assert slant_tecu(*vector[:-1]) == pytest.approx(vector[-1], abs=0.001)
