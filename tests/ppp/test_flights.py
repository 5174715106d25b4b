"""PPP on an antenna that flies and turns. No such recording could be had, so these are simulated."""

from functools import cache

import pytest

from ppp.precise_flight import corrections, errors_m, fly, precise_epochs
from support import Flight, base_bytes, epochs_of, no_base, rms, shifted
from tinyfix.fix import DGNSS, NO_CORRECTIONS, RTK_FIXED, RTK_FLOAT, SPP, STALE_CORRECTIONS, TOO_FEW_CORRECTIONS
from tinyfix.settings import Settings
from tinyfix.wire.nmea import NmeaWriter
from tinyfix_host.encode import rtcm

undisturbed = cache(fly)


def assert_converged(flight, from_s, within_m=0.2):
    errors = errors_m(flight, from_s)
    assert set(flight.qualities[from_s:]) == {RTK_FLOAT}
    assert max(error_m for error_m, _ in errors) < within_m
    assert all(error_m < 2 * sigma_m for error_m, sigma_m in errors_m(flight))


def test_it_converges_and_says_so():
    flight = undisturbed()
    assert_converged(flight, 450)
    assert flight.qualities[10] == DGNSS and RTK_FIXED not in flight.qualities
    assert all(fix.is_ppp for fix in flight.fixes[10:])
    assert all(
        (fix.quality == RTK_FLOAT) == (sigma_m < 0.3)
        for fix, (_, sigma_m) in zip(flight.fixes, errors_m(flight), strict=True)
    )
    assert flight.engine.navigator.aiding.rover.slipped == 0


def test_an_antenna_that_leans_into_its_turns_costs_little():
    assert_converged(fly(bank_deg=25), 500, 0.3)


def test_the_sentences_tell_it_from_rtk_float():
    writer = NmeaWriter(Settings(ppp=True))
    sentences = writer.sentences(undisturbed().fixes[-1])
    (epoch,) = epochs_of(sentences)
    assert b"$PTFXP,SSR*" in sentences and epoch.is_ppp and epoch.quality == RTK_FLOAT


def slipped(first_s, cycles):
    """From that second on, each signal's phase has so many more cycles, and its lock counts anew."""

    def signals(second, epoch):
        if second < first_s:
            return epoch.signals
        return [
            shifted(each, 0.0, cycles(each) * each.wavelength_m)._replace(lock_ms=500 + 1000 * (second - first_s))
            if cycles(each)
            else each
            for each in epoch.signals
        ]

    return signals


def test_a_slip_that_no_flag_shows_is_found():
    victim = precise_epochs()[1][0].signals[0].satellite

    def signals(second, epoch):
        return [
            shifted(each, 0.0, each.wavelength_m * (each.satellite == victim and second >= 500))
            for each in epoch.signals
        ]

    assert_converged(fly(signals), 450)


@pytest.mark.parametrize("gap_s", [0, 3, 10])
def test_it_stays_converged_through_a_loss_of_all_signals(gap_s):
    again = slipped(500 + gap_s, lambda signal: 1 + (signal.satellite * 7 + signal.signal * 3) % 11)
    flight = fly(lambda second, epoch: [] if 500 <= second < 500 + gap_s else again(second, epoch))
    assert flight.engine.navigator.aiding.rover.mended >= 10
    assert_converged(flight, 520 + gap_s)


def test_after_a_long_loss_it_converges_anew_with_an_honest_sigma():
    again = slipped(480, lambda signal: 1 + signal.satellite % 11)
    flight = fly(lambda second, epoch: [] if 400 <= second < 480 else again(second, epoch))
    assert flight.qualities[485] == DGNSS
    assert all(error_m < 2 * sigma_m for error_m, sigma_m in errors_m(flight))


def test_on_one_band_the_corrections_still_help():
    corrected, plain = fly(second_band=False), fly(second_band=False, ppp=False)
    assert all(fix.is_ppp for fix in corrected.fixes[10:])
    assert rms(m for m, _ in errors_m(corrected, 300)) < 0.8 * rms(m for m, _ in errors_m(plain, 300))
    assert all(error_m < 2 * sigma_m for error_m, sigma_m in errors_m(corrected))


def test_satellites_with_one_band_serve_beside_the_pairs():
    flight = fly(lambda _, epoch: [each for each in epoch.signals if not (each.signal and each.satellite % 4 == 1)])
    assert_converged(flight, 550, 0.3)


def test_stale_corrections_give_spp():
    flight = fly(base=lambda second, _, served: served * (second < 100), duration_s=200)
    assert flight.qualities[99] == DGNSS and flight.fixes[99].is_ppp
    last = flight.fixes[-1]
    assert (last.quality, last.reason, last.is_ppp) == (SPP, STALE_CORRECTIONS, False)


def test_corrections_for_another_ephemeris_are_not_used():
    simulation, _ = precise_epochs()
    flight = fly(base=lambda _, epoch, served: corrections(simulation, epoch, issue_step=1), duration_s=30)
    assert {(fix.quality, fix.reason) for fix in flight.fixes[5:]} == {(SPP, TOO_FEW_CORRECTIONS)}


def test_without_corrections_it_is_spp():
    flight = Flight(precise_epochs()[1][:10], base=no_base, ppp=True)
    assert {(fix.quality, fix.reason) for fix in flight.fixes} == {(SPP, NO_CORRECTIONS)}


def test_a_base_outranks_it_and_it_takes_over_converged_when_the_base_is_lost():
    simulation, _ = precise_epochs()
    flight = fly(
        base=lambda second, epoch, served: served + base_bytes(epoch, simulation.base_m) * (second < 480),
        max_correction_age_s=20,
    )
    assert not any(fix.is_ppp for fix in flight.fixes[5:480]) and flight.qualities[479] == DGNSS
    assert flight.fixes[-1].is_ppp
    assert_converged(flight, 530)


def test_one_wrong_clock_does_not_move_the_position():
    simulation, _ = precise_epochs()
    victim = simulation.satellites[0].number

    def signals(second, epoch):
        drift_m = 0.05 * max(second - 480, 0)
        return [shifted(each, drift_m, drift_m) if each.satellite == victim else each for each in epoch.signals]

    assert_converged(fly(signals), 450, 0.3)


def test_a_message_that_is_cut_short_is_counted_and_skipped():
    flight = fly(base=lambda second, _, served: served + rtcm.frame(served[3:30]) * (second == 10), duration_s=20)
    assert flight.engine.counters()["correction_damaged"] == 1 and flight.fixes[-1].is_ppp
