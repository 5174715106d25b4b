"""RTK is never confidently wrong: partial fixing, weak fixes, drifting phases, and what the receiver says."""

import json
import math
import subprocess
import sys
from types import SimpleNamespace

import pytest

from rtk.flights import TWO_BANDS, flown, held
from support import ROOT, SHARED, TINYFIX, Flight, base_bytes, rover_bytes, shared, shifted, simulated
from tinyfix.common.gnss import PRECISE, band_of, key_of, satellite_of, system_of_satellite
from tinyfix.common.gpstime import WEEK_MS
from tinyfix.engine import Engine
from tinyfix.fix import RTK_FIXED
from tinyfix.rtk.acceptance import Acceptance
from tinyfix.settings import Settings
from tinyfix.wire.ubx.frame import frame
from tinyfix_host.analysis.left_out import left_out_finding
from tinyfix_host.encode import rtcm


def halved(is_bent):
    return lambda index, signals: [shifted(s, phase_m=s.wavelength_m / 2 * is_bent(s)) for s in signals]


def resolver_of(flight):
    return flight.engine.navigator.rtk.rover.resolver


@pytest.mark.parametrize("satellite", [1, 2, 3, 4, 129, 130, 131, 211, 212, 213])
def test_any_one_satellite_that_is_half_a_cycle_off_is_left_out(satellite):
    flight = flown(rover=halved(lambda s: s.satellite == satellite and not s.signal))
    assert set(flight.qualities[15:]) == {RTK_FIXED}
    assert len(held(flight)) == 35 and key_of(satellite, 0) not in held(flight)


@pytest.mark.parametrize(
    "is_suspect", [lambda s: system_of_satellite(s.satellite) == 3, lambda s: s.signal], ids=["system", "band"]
)
def test_a_whole_constellation_or_band_with_no_integers_is_left_out(is_suspect):
    flight = flown(base=halved(lambda s: bool(is_suspect(s) and s.satellite % 2)))
    assert set(flight.qualities[-20:]) == {RTK_FIXED} and len(held(flight)) < 36


@pytest.mark.parametrize("first", range(6))
def test_three_half_cycles_on_one_band_give_no_wrong_fix(first):
    bent = {satellite.number for satellite in simulated(systems="GE", satellites=12)[0].satellites[first::2][:3]}
    flight = flown({"systems": "GE", "satellites": 12, "duration_s": 150}, halved(lambda s: s.satellite in bent))
    assert not bent & set(map(satellite_of, held(flight))) or RTK_FIXED not in flight.qualities


def test_what_is_left_out_is_named():
    def finding(is_left_out):
        keys = [key_of(system << 6 | prn, band) for system in (0, 1, 2) for prn in (1, 2, 3) for band in (0, 1)]
        return left_out_finding([(key, 50, 48 if is_left_out(key) else 2) for key in keys])

    assert not finding(lambda key: False)
    (text,) = finding(lambda key: key >> 9 == 1 or key in (key_of(2, 0), key_of(2, 1), key_of(3, 1)))
    assert text.startswith("RTK fixed without all of GLONASS, G02, G03 L2,")
    assert "without Galileo E5b," in finding(lambda key: key >> 9 == 2 and band_of(key))[0]


def test_a_weak_fix_waits_for_a_later_search_that_finds_the_same_integers():
    signals = [SimpleNamespace(key=key, group=0) for key in range(7)]
    same, renumbered = list(zip(signals, range(7), strict=True)), list(zip(signals, range(5, 12), strict=True))
    other = same[:-1] + [(signals[-1], 0)]

    def verdicts(*searches):
        acceptance = Acceptance()
        return [acceptance.accepts(*search) for search in searches]

    assert verdicts((same, 9, 0)) == [True]
    assert verdicts((same, 6, 0), (same, 6, 8000), (renumbered, 6, 16000)) == [False, False, True]
    assert verdicts((same, 6, 0), (other, 6, 16000), (other, 4, 32000)) == [False] * 3


def test_a_float_solution_refutes_held_integers_that_their_own_residuals_cannot():
    simulation, epochs = simulated(duration_s=120, **TWO_BANDS)
    engine = Engine(Settings(rtk=True))
    resolver = engine.navigator.rtk.rover.resolver
    Flight(epochs[:60], engine=engine)
    assert resolver.checks >= 5 and resolver.held.has_any()
    start_check, refutations = resolver.start_check, []
    resolver.start_check = lambda rows, solution, prior: start_check(rows, SimpleNamespace(shift=(3, 0, 0)), prior)
    resolver.held.refute = lambda: refutations.append(resolver.checks)
    checks = resolver.checks
    Flight(epochs[60:], engine=engine)
    assert refutations[0] == checks + 2


@pytest.mark.parametrize("rate_m_s", [0.002, 0.004])
def test_phases_that_drift_beside_a_wall_end_the_fix_before_it_is_wrong(rate_m_s):
    def drifting(index, signals):
        drift_m = rate_m_s * max(index - 100, 0)
        return [shifted(s, *[drift_m * (s.satellite in (1, 3, 4, 8))] * 2) for s in signals]

    simulation, epochs = simulated(duration_s=220, systems="G", satellites=9, bands=2, path="static")
    flight = Flight(epochs, lambda index, epoch: rover_bytes(epoch, drifting(index, epoch.signals)), rtk=True)
    fixed = [math.hypot(*error) for error, fix, _ in flight.errors() if fix.quality == RTK_FIXED]
    assert 90 < len(fixed) < 200 and max(fixed) < 0.2


def patched_rawx(epoch, patch):
    """`patch` changes the payload in place."""
    payload = bytearray(rover_bytes(epoch)[len(epoch.navigation) + 6 : -2])
    patch(payload)
    return epoch.navigation + frame(0x02, 0x15, bytes(payload))


def test_the_receivers_own_sigma_of_a_phase_lowers_its_weight_and_at_worst_leaves_it_out():
    def patch(payload):
        payload[16 + 28], payload[16 + 32 + 28] = 10, 13

    epochs = simulated(duration_s=10, **TWO_BANDS)[1]
    plain, told = (Flight(epochs, rover, rtk=True) for rover in (None, lambda _, epoch: patched_rawx(epoch, patch)))
    noisy, useless = (key_of(signal.satellite, signal.signal) for signal in epochs[0].signals[:2])
    assert held(plain) - held(told) == {useless} and told.smoothed_ms == plain.smoothed_ms
    assert (
        resolver_of(told).differences.by_key[noisy].noise_m2
        > 2e-4
        > resolver_of(plain).differences.by_key[noisy].noise_m2
    )


def test_a_reset_of_the_receivers_clock_voids_the_integers():
    def rover(index, epoch):
        return patched_rawx(epoch, lambda payload: payload.__setitem__(12, payload[12] | 2 * (index == 20)))

    flight = Flight(simulated(duration_s=30, **TWO_BANDS)[1], rover, rtk=True)
    assert resolver_of(flight).fasf_fixes == 2 and flight.qualities[-1] == RTK_FIXED


def test_a_signal_that_comes_and_goes_costs_the_other_one_of_its_band_no_lock():
    def base(index, signals):
        """The P code stays. The civil one, which would be preferred, is there by turns."""
        precise = [shifted(s, phase_m=7.25 * s.wavelength_m)._replace(signal=1 | PRECISE) for s in signals if s.signal]
        return [s for s in signals if not s.signal or index // 10 % 2] + precise

    flight = flown({"systems": "G", "satellites": 10, "bands": 2}, base=base)
    tracks = flight.engine.sources.station.receiver.further
    assert len(tracks) == 10 and {track.smoothed_ms for track in tracks} == {59000}


@pytest.mark.parametrize("place", [0, 1, 3], ids=["first", "between", "last"])
def test_an_empty_msm_that_claims_to_end_the_epoch_costs_no_signal(place):
    simulation, epochs = simulated(duration_s=12, **TWO_BANDS)

    def base(index, epoch):
        frames = rtcm.msm_epoch(7, epoch.time_ms % WEEK_MS, 18, epoch.base_signals)
        empty = bytearray(frames[0][3:25])
        empty[6] &= ~2  # No message follows.
        empty[9:] = bytes(13)
        if place == 3:
            last = bytearray(frames[-1][3:-3])
            last[6] |= 2
            frames[-1] = rtcm.frame(bytes(last))
        frames.insert(place, rtcm.frame(bytes(empty)))
        return base_bytes(epoch, simulation.base_m, []) + b"".join(frames)

    flight = Flight(epochs, base=base, rtk=True)
    assert len(held(flight)) == 36 and flight.qualities[-1] == RTK_FIXED and flight.fixes[-1].correction_age_s == 0


def test_the_oddities_of_real_recordings():
    cases = shared("rtk-oddities/cases.json")
    command = [sys.executable, SHARED / "oddities.py", "--tinyfix", TINYFIX, "--cases", cases]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0 and done.stdout.count(" pass ") == len(json.loads(cases.read_text())), done.stdout
