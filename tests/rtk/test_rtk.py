"""RTK on simulated flights that a test bends, and on the real recordings."""

import math
from itertools import pairwise

import pytest

from rtk.flights import TWO_BANDS, flown, held
from support import Flight, base_bytes, needs_micropython, on_micropython, score, shifted, simulated
from tinyfix.common.gnss import GLONASS, PRECISE, system_of, system_of_satellite
from tinyfix.fix import BASE_CHANGING, DGNSS, RTK_FIXED, RTK_FLOAT, SPP
from tinyfix.rtk import fasf, searcher


def test_two_bands_fix_in_the_first_epoch_and_at_once_after_a_bridge():
    def bridge(index, signals):
        return [] if 20 <= index < 24 else [s._replace(lock_ms=min(s.lock_ms, 1000 * abs(index - 24))) for s in signals]

    flight = flown(rover=lambda index, signals: bridge(index, signals) if index >= 20 else signals)
    assert set(flight.qualities[:20] + flight.qualities[28:]) == {RTK_FIXED}
    assert flight.engine.navigator.rtk.rover.resolver.fasf_fixes == 2


@pytest.mark.parametrize("rate_hz", [1, 5])
def test_one_band_is_float_and_then_fixed_by_lambda(rate_hz, monkeypatch):
    monkeypatch.setattr(fasf, "_FEWEST_DIFFERENCES", 99)
    flight = flown({"systems": "GE", "satellites": 14, "rate_hz": rate_hz})
    assert RTK_FLOAT in flight.qualities and set(flight.qualities[-20 * rate_hz :]) == {RTK_FIXED}


def test_fasf_alone_fixes_two_bands(monkeypatch):
    monkeypatch.setattr(searcher, "_FEWEST_SATELLITES", 99)
    assert set(flown().qualities) == {RTK_FIXED}


@pytest.mark.parametrize("cycles", [1, 0.5, -7])
@pytest.mark.parametrize("end", ["rover", "base"])
def test_an_unflagged_slip_costs_one_satellite_and_half_a_cycle_never_joins(end, cycles):
    def slip(index, signals):
        first, *rest = signals
        return [shifted(first, phase_m=cycles * first.wavelength_m * (index >= 20)), *rest]

    flight = flown(**{end: slip})
    assert set(flight.qualities) == {RTK_FIXED} and len(held(flight)) == 36 - (cycles == 0.5)


@pytest.mark.parametrize("end", ["rover", "base"])
def test_a_phase_whose_half_cycle_is_open_is_left_out(end):
    def open_half(index, signals):
        bent = [shifted(s, phase_m=s.wavelength_m / 2)._replace(half_cycle_unknown=True) for s in signals[:12]]
        return bent + signals[12:]

    flight = flown(**{end: open_half})
    assert flight.qualities[-1] == RTK_FIXED and len(held(flight)) == 24


def test_a_quarter_cycle_between_civil_and_p_signals_does_no_harm():
    def mixed(index, signals):
        return [
            shifted(s, phase_m=s.wavelength_m / 4)._replace(signal=1 | PRECISE) if s.signal and s.satellite < 4 else s
            for s in signals
        ]

    flight = flown(base=mixed)
    assert set(flight.qualities) == {RTK_FIXED} and len(held(flight)) == 36


@pytest.mark.parametrize(("bias_m", "count"), [(0.0, 8), (0.028, 0)])
def test_glonass_is_fixed_only_where_its_channel_biases_cancel(bias_m, count):
    def biased(index, signals):
        return [
            shifted(s, 0, bias_m * s.glonass_channel * (system_of_satellite(s.satellite) == GLONASS)) for s in signals
        ]

    flight = flown({"systems": "GR", "satellites": 16, "duration_s": 120}, base=biased)
    assert flight.qualities[-1] == RTK_FIXED and sum(system_of(key) == GLONASS for key in held(flight)) == count


def test_satellites_that_rise_join_and_the_fix_outlives_those_it_began_with():
    flight = flown(rover=lambda index, signals: signals[:22] if index < 15 else signals[14:] if index > 30 else signals)
    assert set(flight.qualities[10:]) == {RTK_FIXED} and flight.engine.navigator.rtk.rover.resolver.lambda_fixes <= 1


def test_a_lost_base_message_costs_no_ambiguity():
    flight = flown(base=lambda index, signals: [s for s in signals if system_of_satellite(s.satellite) != index % 4])
    assert set(flight.qualities[5:]) == {RTK_FIXED}


def test_without_corrections_it_falls_to_float_and_spp_with_no_step_and_a_growing_sigma():
    epochs = simulated(duration_s=120, **TWO_BANDS)[1]
    flight = Flight(epochs, base=lambda index, epoch: epoch.base * (index < 10), rtk=True)
    order = [quality for quality, after in pairwise([*flight.qualities, None]) if quality != after]
    assert order in ([RTK_FIXED, RTK_FLOAT, SPP], [RTK_FIXED, RTK_FLOAT, DGNSS, SPP])
    errors = [error for error, _, _ in flight.errors()]
    assert max(math.dist(a, b) for a, b in pairwise(errors)) < 0.1
    sigmas = [math.hypot(*fix.sigma_m) for fix in flight.fixes]
    assert sigmas[9] < sigmas[20] < sigmas[60] < sigmas[119]
    assert all(math.hypot(*error) < 3 * sigma for error, sigma in zip(errors, sigmas, strict=True))


def test_a_base_that_is_nudged_by_hand_gives_no_wrong_fix():
    simulation, epochs = simulated(duration_s=30, **TWO_BANDS)
    other = simulated(duration_s=30, base_east_m=800.5, **TWO_BANDS)[1]
    flight = Flight(epochs, base=lambda i, _: base_bytes((epochs if i < 20 else other)[i], simulation.base_m), rtk=True)
    # Until it has had time to state another position, it may as well be another station.
    assert flight.qualities[19:] == [RTK_FIXED] + [SPP] * 10 and flight.worst_m() < 0.1
    assert flight.fixes[-1].reason == BASE_CHANGING


def test_a_long_baseline_and_a_drive_across_many_anchors():
    assert (
        flown(TWO_BANDS | {"path": "drive", "base_east_m": 12000, "duration_s": 200}).qualities.count(RTK_FIXED) > 150
    )


@needs_micropython
def test_it_runs_on_micropython_and_is_not_loaded_when_off(tmp_path):
    epochs = simulated(duration_s=14, systems="GEC", satellites=20)[1]
    (tmp_path / "epochs").write_text(repr([(epoch.base, epoch.rover) for epoch in epochs]))
    code = f"""
from tinyfix.engine import Engine
from tinyfix.settings import Settings
for rtk in (False, True):
    engine = Engine(Settings(rtk=rtk))
    for base, rover in eval(open("{tmp_path}/epochs").read()):
        engine.feed_corrections(base)
        fixes = engine.feed_rover(rover)
    print(fixes[-1].quality, any(".rtk" in name for name in sys.modules))
"""
    assert on_micropython(code).split() == ["2", "False", "4", "True"]


def test_the_scores_on_real_recordings():
    rows = score("--kind", "rtk")
    assert rows.pop("mean rtk")["fixed"] > 0.875
    assert all(not row["wrong"] and row["fix_h_m"] < 0.03 and row["cover"] >= 0.9 for row in rows.values())


def test_a_base_epoch_that_a_slow_radio_spreads_over_two_of_the_rovers_costs_no_integer():
    epochs = simulated(duration_s=30, rate_hz=5, **TWO_BANDS)[1]

    def slowly(index, epoch):
        earlier = epochs[index - 1].base * bool(index)
        return earlier[len(earlier) * 3 // 4 :] + epoch.base[: len(epoch.base) * 3 // 4]

    flight = Flight(epochs[:-4], base=slowly, rtk=True)
    assert set(flight.qualities[15:]) == {RTK_FIXED} and len(held(flight)) == 36
