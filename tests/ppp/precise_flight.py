"""A simulated flight with what PPP must model added to it, and a service that corrects it."""

import math
from functools import cache

import numpy as np
import pyrtklib

from support import Flight, doubles, rover_bytes, shifted, simulated
from tinyfix.common.gpstime import WEEK_MS
from tinyfix.sky.fields import ISSUE
from tinyfix_host.encode import ssr
from tinyfix_host.geodesy import local_axes, to_geodetic

TURN_S = 20


def rtklib_time(time_ms):
    return pyrtklib.gpst2time(time_ms // WEEK_MS, time_ms % WEEK_MS / 1000)


def rtklib_tide_m(time_ms, place_m):
    tide_m = doubles(0, 0, 0)
    utc = pyrtklib.gpst2utc(rtklib_time(time_ms))
    pyrtklib.tidedisp(utc, doubles(*place_m), 1, pyrtklib.erp_t(), doubles(*[0] * 66), tide_m)
    return np.array([tide_m[axis] for axis in range(3)])


def rtklib_sun_and_moon_m(time_ms):
    sun_m, moon_m = doubles(0, 0, 0), doubles(0, 0, 0)
    pyrtklib.sunmoonpos(pyrtklib.gpst2utc(rtklib_time(time_ms)), doubles(*[0] * 5), sun_m, moon_m, doubles(0))
    return [np.array([body[axis] for axis in range(3)]) for body in (sun_m, moon_m)]


def rtklib_mappings(time_ms, place_m, sine):
    latitude_deg, longitude_deg, height_m = to_geodetic(place_m)
    place, wet = doubles(math.radians(latitude_deg), math.radians(longitude_deg), height_m), doubles(0)
    return pyrtklib.tropmapf(rtklib_time(time_ms), place, doubles(0, math.asin(sine)), wet), wet[0]


def unit(vector):
    return vector / np.linalg.norm(vector)


def received_turns(satellite_m, sun_m, place_m, front, left):
    """The phase that a crossed dipole gets from a right-handed field, worked out with complex numbers.

    A receiver counts its lag, as it does a range's.
    """
    down, ray = unit(-satellite_m), unit(place_m - satellite_m)
    panels = unit(np.cross(down, sun_m - satellite_m))
    field = np.cross(panels, down) - 1j * panels
    return -np.angle((field - ray * (ray @ field)) @ (front - 1j * left)) / math.tau


@cache
def precise_epochs(duration_s=600, bank_deg=0):
    """The antenna turns all the time, once in TURN_S, and leans into the turn."""
    simulation, epochs = simulated(systems="GE", bands=2, duration_s=duration_s, satellites=16, noise=0.5)
    satellites, turns, changed = {each.number: each for each in simulation.satellites}, {}, []
    for second, epoch in enumerate(epochs):
        place_m, height_m = np.array(epoch.truth[:3]), to_geodetic(epoch.truth[:3])[2]
        east, north, up = np.array(local_axes(*to_geodetic(place_m)[:2]))
        if not second % 10:
            tide_m, (sun_m, _) = rtklib_tide_m(epoch.time_ms, place_m), rtklib_sun_and_moon_m(epoch.time_ms)
        heading, bank = math.tau * second / TURN_S, math.radians(bank_deg)
        front = north * math.cos(heading) + east * math.sin(heading)
        left = np.cross(up, front) * math.cos(bank) + up * math.sin(bank)
        signals, delays_m = [], {}
        for signal in epoch.signals:
            number = signal.satellite
            if number not in delays_m:
                satellite_m = np.array(satellites[number].state(second)[0][:3])
                sight = unit(satellite_m - place_m)
                mapping = rtklib_mappings(epoch.time_ms, place_m, sight @ up)[0] - 1 / math.hypot(sight @ up, 0.04)
                delays_m[number] = 2.42 * math.exp(-height_m / 7400) * mapping - sight @ tide_m
                now = received_turns(satellite_m, sun_m, place_m, front, left)
                turns[number] = now + round(turns.get(number, now) - now)
            signals.append(shifted(signal, delays_m[number], delays_m[number] + turns[number] * signal.wavelength_m))
        changed.append(epoch._replace(signals=signals))
    return simulation, changed


def corrections(simulation, epoch, issue_step=0):
    """The simulator's orbits are exact, and each of its clocks is off by a constant."""
    terms = [
        ssr.Correction(
            each.number,
            each.broadcast(0).fields[ISSUE] + issue_step,
            (0.0, 0.0, 0.0),
            -simulation.scenario.noise * math.sin(each.number * 12.9898),
            0.03,
        )
        for each in simulation.satellites
    ]
    biases = (
        ssr.code_biases(epoch.time_ms, each.number, dict.fromkeys((0, 2, 8, 9), 0.0)) for each in simulation.satellites
    )
    return ssr.orbits_and_clocks(epoch.time_ms, terms) + b"".join(biases)


def fly(rover=None, base=None, duration_s=600, bank_deg=0, **settings):
    """`rover` gives the signals, and `base` the bytes, from the second and the epoch."""
    simulation, epochs = precise_epochs(bank_deg=bank_deg)

    def served(second, epoch):
        return b"" if second % 5 else corrections(simulation, epoch)

    return Flight(
        epochs[:duration_s],
        lambda second, epoch: rover_bytes(epoch, rover(second, epoch) if rover else None),
        (lambda second, epoch: base(second, epoch, served(second, epoch))) if base else served,
        **{"ppp": True} | settings,
    )


def errors_m(flight, from_s=0):
    """Across, and the stated sigma, of each valid fix from that second on."""
    up = np.array(local_axes(*to_geodetic(flight.epochs[0].truth[:3])[:2])[2])
    return [
        (np.linalg.norm(error - up * (up @ error)), math.hypot(*fix.sigma_m[:2]))
        for error, fix, epoch in flight.errors()
        if epoch.time_ms >= flight.epochs[from_s].time_ms
    ]
