"""Simulated RTK flights that a test bends."""

import math

from support import Flight, base_bytes, rover_bytes, simulated
from tinyfix.fix import RTK_FIXED

TWO_BANDS = {"systems": "GEC", "satellites": 18, "bands": 2}


def flown(scenario=TWO_BANDS, rover=None, base=None, **settings):
    """No fixed position may be wrong, and none beyond three times its stated sigma."""
    simulation, epochs = simulated(**{"duration_s": 60} | scenario)
    bent_base = base and (lambda index, epoch: base_bytes(epoch, simulation.base_m, base(index, epoch.base_signals)))
    bent_rover = rover and (lambda index, epoch: rover_bytes(epoch, rover(index, epoch.signals)))
    flight = Flight(epochs, bent_rover, bent_base, rtk=True, **settings)
    for error, fix, _ in flight.errors():
        assert math.hypot(*error) < min(3 * math.hypot(*fix.sigma_m), 0.1 if fix.quality == RTK_FIXED else 99)
    return flight


def held(flight):
    differences = flight.engine.navigator.rtk.rover.resolver.differences.by_key
    return {key for key, difference in differences.items() if difference.held_cycles is not None}
