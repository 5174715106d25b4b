"""Kinds of fault that other projects have shipped. Those of RINEX are in host/test_rinex.py."""

from datetime import datetime

import pytest

from support import (
    Decoded,
    Flight,
    an_ephemeris,
    base_bytes,
    case,
    changed,
    epochs_of,
    frames,
    no_base,
    recording,
    rover_bytes,
    shifted,
    simulated,
    store_at,
    tinyfix,
)
from tinyfix import fix as reasons
from tinyfix.common.gnss import GALILEO, GLONASS, LIGHT_M_S, NO_PHASE, PRECISE, band_of, satellite_of, system_of
from tinyfix.common.gpstime import WEEK_MS, civil_date
from tinyfix.fix import DGNSS, SPP
from tinyfix.sky import fields as f
from tinyfix.sky.kepler import group_delay_m
from tinyfix.wire.rtcm2.writer import Rtcm2Writer
from tinyfix_host.encode import navigation, rtcm, ubx
from tinyfix_host.encode.bitstring import Bits

MS_M = LIGHT_M_S / 1000


def as_rtcm(index, epoch, kind=7):
    """A rover that speaks MSM."""
    ephemerides = Decoded(epoch.navigation).ephemerides if index == 0 else ()
    return b"".join(map(rtcm.ephemeris, ephemerides)) + base_bytes(epoch, signals=epoch.signals, kind=kind)


def assert_all_dgnss(flight, count=40, most_m=2.5):
    assert flight.qualities == [DGNSS] * count and flight.worst_m() < most_m


@pytest.mark.parametrize(
    ("systems", "year", "hint"),
    [("G", 2026, ""), ("G", 2009, "2009-01-01"), ("G", 2040, "2039-06-01"), ("E", 2050, ""), ("C", 2060, "")],
)
def test_01_week_numbers_wrap(systems, year, hint):
    flight = Flight(
        simulated(systems=systems, duration_s=3, gps_time=datetime(year, 3, 4, 10, 20))[1], as_rtcm, date=hint
    )
    assert civil_date(flight.fixes[-1].utc_day) == (year, 3, 4) and flight.qualities[-1] == DGNSS


def test_02_toe_0_arrives_in_the_old_week_with_the_old_number():
    ephemeris, now_ms = an_ephemeris(gps_time=datetime(2026, 5, 16, 23, 0))
    old = changed(ephemeris, WEEK=now_ms // WEEK_MS % 1024)
    assert old.fields[f.TOE] == 0
    assert [old.is_current(store_at(now_ms + later_ms).calendar) for later_ms in (0, 5400000, WEEK_MS)] == [
        True,
        True,
        False,
    ]


def test_03_rawx_has_no_week_and_no_leap_seconds_at_first():
    def rover(index, epoch):
        week, week_ms = divmod(epoch.time_ms, WEEK_MS)
        return epoch.navigation + (
            ubx.rawx(0, index, epoch.signals) if index < 5 else ubx.rawx(week, week_ms / 1000, epoch.signals)
        )

    flight = Flight(simulated()[1], rover)
    assert flight.engine.counters()["timeless_epochs"] == 5 and len(flight.fixes) == 35
    assert flight.fixes[0].utc_ms == (10 * 3600 + 20 * 60 + 5 - 18) * 1000 and flight.worst_m() < 2.5


def test_04_beidou_and_glonass_time_over_the_turn_of_moscows_day():
    flight = Flight(simulated(systems="GRC", gps_time=datetime(2026, 5, 16, 21, 0, 0))[1], as_rtcm)
    assert_all_dgnss(flight)
    assert all({satellite >> 6 for satellite in fix.used} == {0, 1, 3} for fix in flight.fixes)


@pytest.mark.parametrize("late_s", [-0.001, 0.001, 0.0003217])
def test_05_time_tags_are_never_whole(late_s):
    def rover(index, epoch):
        return rover_bytes(epoch, [shifted(s, late_s * LIGHT_M_S, late_s * LIGHT_M_S) for s in epoch.signals], late_s)

    flight, usual = Flight(simulated()[1], rover), Flight(simulated()[1])
    assert_all_dgnss(flight)
    assert flight.fixes[-1].height_m == pytest.approx(usual.fixes[-1].height_m, abs=0.01)
    assert flight.fixes[-1].utc_ms == usual.fixes[-1].utc_ms


@pytest.mark.parametrize(("code_m", "phase_m"), [(MS_M, 0), (0, MS_M), (MS_M, MS_M), (0, 321.0), (77.0, 77.0)])
def test_06_clock_steps_do_not_reset_the_smoothing(code_m, phase_m):
    def rover(index, epoch):
        stepped = [shifted(signal, code_m, phase_m) for signal in epoch.signals]
        return rover_bytes(epoch, stepped, code_m / LIGHT_M_S) if index >= 20 else epoch.rover

    flight = Flight(simulated()[1], rover)
    assert_all_dgnss(flight)
    assert min(flight.smoothed_ms[-1][key] for key in flight.smoothed_ms[0]) > 38000


def test_07_beidous_geostationary_satellites_fit_with_the_rest():
    epochs = epochs_of(tinyfix("replay", *case("nagoya-spp")["args"], "--set", "residuals=1").stdout)
    residuals = {name: (residual_m, excluded) for name, residual_m, excluded in epochs[-1].residuals}
    geostationary = [value for name, value in residuals.items() if name[0] == "C" and not 5 < int(name[1:]) < 59]
    assert geostationary and all(abs(residual_m) < 6 and not excluded for residual_m, excluded in geostationary)


def test_08_galileos_group_delay_comes_with_its_clock():
    ephemeris, now_ms = an_ephemeris(GALILEO)
    inav, fnav = changed(ephemeris, TGD=10, TGD2=20), changed(ephemeris, True, TGD=10)
    assert group_delay_m(inav, 0) == pytest.approx(2 * group_delay_m(fnav, 0)) == pytest.approx(20 * 2**-32 * LIGHT_M_S)
    store, chosen = store_at(now_ms), []
    for record in (fnav, inav, fnav):
        store.add(record)
        chosen.append(store.select(record.satellite))
    assert chosen == [fnav, inav, inav]


def test_09_sfrbx_is_told_apart_by_signal_and_length():
    ephemeris, _ = an_ephemeris(GALILEO)
    words = [
        [int.from_bytes(page[at : at + 4], "little") for at in range(14, 46, 4)]
        for page in navigation.pages(ephemeris, 0)
    ]
    nine_words = b"".join(ubx.sfrbx(ephemeris.satellite, [*page, 0], 5) for page in words)
    assert Decoded(nine_words).ephemerides[0].fields == ephemeris.fields
    cnav = [
        frame
        for frame in frames(recording("hiroshima/f9p.ubx.gz"))
        if frame[2:4] == b"\x02\x13" and (frame[6], frame[8]) == (0, 4)
    ]
    unlabelled = b"".join(ubx.frame(2, 0x13, frame[6:8] + b"\0" + frame[9:-2]) for frame in cnav)
    assert cnav and not Decoded(unlabelled).stream.ubx.pages


@pytest.mark.parametrize("system", range(4))
def test_10_pages_of_two_issues_make_no_ephemeris(system):
    ephemeris, now_ms = an_ephemeris(system)
    first, second = navigation.pages(ephemeris, 0), navigation.pages(changed(ephemeris, ISSUE=9), 30)
    clock = [ubx.rawx(2400, time_s, []) for time_s in (100, 130)]
    assert Decoded(clock[0] + b"".join(first)).ephemerides
    assert not Decoded(b"".join([clock[0], *first[:2], clock[1], *second[2:]])).ephemerides


def test_10_unhealthy_expired_and_empty_ephemerides_are_not_used():
    ephemeris, now_ms = an_ephemeris()
    for record, at_ms, usable in (
        (ephemeris, now_ms, True),
        (changed(ephemeris, HEALTH=63), now_ms, False),
        (ephemeris, now_ms + 5 * 3600000, False),
        (ephemeris, now_ms + WEEK_MS, False),
        (changed(ephemeris, SQRT_A=0, ECC=0), now_ms, False),
    ):
        store = store_at(at_ms)
        store.add(record)
        assert bool(store.select(record.satellite)) == usable


@pytest.mark.parametrize("kind", [4, 6])
def test_11_glonass_is_smoothed_without_its_channel(kind):
    flight = Flight(simulated()[1], lambda index, epoch: as_rtcm(index, epoch, kind))
    assert_all_dgnss(flight)
    assert min(flight.smoothed_ms[-1][key] for key in flight.smoothed_ms[0] if system_of(key) == GLONASS) == 39000


@pytest.mark.parametrize(
    "spoil",
    [
        lambda s: shifted(s, 0, 0.095)._replace(half_cycle_unknown=True),
        lambda s: s._replace(phase_cycles=None),
        lambda s: s._replace(lock_ms=100),
        lambda s: shifted(s, 0, 0.38),
        lambda s: shifted(s, 0, 30)._replace(doppler_hz=None),
    ],
    ids=["half cycle", "no phase", "lock time", "unflagged slip", "code minus carrier"],
)
def test_12_a_broken_phase_restarts_only_its_own_smoothing_and_keeps_the_code(spoil):
    epochs = simulated()[1]
    target = max(epochs[0].signals, key=lambda signal: signal.cn0_dbhz).satellite
    flight = Flight(
        epochs, lambda i, e: rover_bytes(e, [spoil(s) if i == 20 and s.satellite == target else s for s in e.signals])
    )
    assert_all_dgnss(flight)
    assert [
        satellite_of(key) for key, ms in flight.smoothed_ms[20].items() if ms < flight.smoothed_ms[19].get(key, 0)
    ] == [target]
    assert target in flight.fixes[20].used


def test_13_msm_that_is_sparse_split_empty_invalid_or_lost():
    simulation, epochs = simulated(bands=2, satellites=40, systems="GE")

    def messages(epoch):
        signals = [s for s in epoch.signals if not (s.signal and s.satellite % 3)]
        signals[0] = signals[0]._replace(phase_cycles=None)
        parts = [
            [s for s in signals if (s.satellite >> 6, s.satellite & 1) == (system, odd)]
            for system in (0, 2)
            for odd in (0, 1)
        ]
        empty = (
            Bits()
            .add(1084, 12)
            .add(7, 12)
            .add(0, 3)
            .add((epoch.time_ms - 18000 + 10800000) % 86400000, 27)
            .add(1, 1)
            .pad_to(169)
        )
        split = [rtcm._msm(7, epoch.time_ms % WEEK_MS, 18, part, 4, part is not parts[-1]) for part in parts]
        return [split[0], rtcm.frame(empty.to_bytes()), *split[1:]]

    flight = Flight(
        epochs, lambda i, e: as_rtcm(i, e) if i == 0 else b"".join(messages(e)[: -1 if i % 5 == 4 else None])
    )
    assert_all_dgnss(flight)
    assert [len(fix.used) for fix in flight.fixes[1:6]] == [40, 40, 40, 30, 40]
    assert [o[4] for o in Decoded(b"".join(messages(epochs[1]))).observations].count(NO_PHASE) == 1


def test_13_a_source_that_ends_every_message_loses_only_its_first_epoch():
    def rover(index, epoch):
        parts = [
            base_bytes(epoch, signals=[s for s in epoch.signals if s.satellite >> 6 == system]) for system in range(3)
        ]
        return as_rtcm(0, epoch)[: -len(base_bytes(epoch, signals=epoch.signals, kind=7))] * (index == 0) + b"".join(
            parts
        )

    flight = Flight(simulated()[1], rover)
    assert all({satellite >> 6 for satellite in fix.used} == {0, 1, 2} for fix in flight.fixes[2:])


def test_14_the_ends_track_different_signals():
    simulation, epochs = simulated(bands=2, systems="G")

    def base(index, epoch):  # P code on L2, with a delay of its own in the receiver
        signals = [
            shifted(s, 4.0)._replace(signal=1 | PRECISE) if s.signal and s.satellite & 1 else s
            for s in epoch.base_signals
        ]
        return base_bytes(epoch, simulation.base_m, signals)

    flight = Flight(epochs, base=base)
    assert_all_dgnss(flight)
    assert {c.precise for key, c in flight.engine.sources.station.by_key.items() if band_of(key)} == {0, PRECISE}


@pytest.mark.parametrize(
    "missing",
    [
        {"doppler_hz": None},
        {"phase_cycles": None},
        {"cn0_dbhz": 0},
        {"doppler_hz": None, "phase_cycles": None, "cn0_dbhz": 0},
    ],
)
@pytest.mark.parametrize("rate_hz", [1, 5])
def test_15_a_source_lacks_doppler_phase_or_cn0(missing, rate_hz):
    flight = Flight(
        simulated(rate_hz=rate_hz)[1], lambda i, e: rover_bytes(e, [s._replace(**missing) for s in e.signals])
    )
    assert_all_dgnss(flight, 40 * rate_hz, 3.5)


def test_16_the_base_position_comes_late_and_once():
    simulation, epochs = simulated()
    flight = Flight(epochs, base=lambda i, e: base_bytes(e, simulation.base_m if i == 10 else None))
    assert flight.qualities[:10] == [SPP] * 10 and set(flight.qualities[12:]) == {DGNSS}
    assert flight.fixes[5].reason == reasons.NO_BASE_POSITION


def test_16_two_stations_share_a_stream_and_the_first_falls_silent():
    (near, epochs), (far, far_epochs) = simulated(), simulated(base_east_m=9000)

    def base(index, epoch):
        return base_bytes(epoch, near.base_m) * (index < 20) + base_bytes(far_epochs[index], far.base_m, station=8)

    flight = Flight(epochs, base=base)
    # Both stations are in use all along. The one that is named changes when the silent one has faded out.
    assert [fix.station for fix in flight.fixes] == [7] * 27 + [8] * 13
    assert flight.qualities.count(DGNSS) >= 38 and flight.worst_m() < 2.5


@pytest.mark.parametrize(("interval_s", "rate_hz"), [(5, 10), (15, 5), (30, 1)])
def test_17_a_slow_base(interval_s, rate_hz):
    flight = Flight(simulated(base_interval_s=interval_s, rate_hz=rate_hz, duration_s=65)[1])
    assert_all_dgnss(flight, 65 * rate_hz, 3)
    assert interval_s - 1 <= max(fix.correction_age_s for fix in flight.fixes) < interval_s + 3


def test_17_corrections_grow_old_and_come_back():
    flight = Flight(simulated()[1], base=lambda i, e: e.base * (not 10 <= i < 30), max_correction_age_s=10)
    assert flight.qualities == [DGNSS] * 20 + [SPP] * 10 + [DGNSS] * 10
    assert flight.fixes[25].reason == reasons.STALE_CORRECTIONS


@pytest.mark.parametrize(("count", "quality"), [(3, SPP), (6, DGNSS)])
def test_18_the_base_sees_few_satellites(count, quality):
    simulation, epochs = simulated()
    chosen = {s.satellite for s in sorted(epochs[0].signals, key=lambda s: (s.satellite >> 6, -s.cn0_dbhz))[:count]}
    flight = Flight(
        epochs, base=lambda i, e: base_bytes(e, simulation.base_m, [s for s in e.base_signals if s.satellite in chosen])
    )
    assert set(flight.qualities) == {quality} and flight.worst_m() < 4 and len(flight.fixes[-1].used) > 15


def test_18_the_base_is_300_km_away():
    assert_all_dgnss(Flight(simulated(base_east_m=300e3)[1]), most_m=3)


def test_rtcm2_corrections_hold_to_the_ephemeris_they_name_through_a_changeover():
    simulation, epochs = simulated(systems="G", gps_time=datetime(2026, 5, 12, 11, 59, 50), duration_s=90)
    writer, old = (Rtcm2Writer(5), {e.satellite: e.fields[f.ISSUE] for e in Decoded(epochs[0].navigation).ephemerides})

    def base(issue_offset):
        def messages(index, epoch):
            entries = [(satellite, issue + issue_offset, -8.0, 0.0, 4.0) for satellite, issue in old.items()]
            return writer.corrections(False, epoch.time_ms % 3600000 // 600, entries, False)

        return messages

    flight = Flight(epochs, base=base(0))
    assert all(
        len(flight.engine.store.by_satellite[satellite_of(track.key)]) == 2 for track in flight.engine.rover.seen
    )
    assert all(
        flight.engine.view.fits[satellite].ephemeris.fields[f.ISSUE] == old[satellite]
        for satellite in (satellite_of(track.key) for track in flight.engine.rover.seen)
    )
    assert flight.qualities[-1] == DGNSS
    assert set(Flight(epochs, base=base(7)).qualities) == {SPP}


def test_an_ephemeris_changeover_does_not_interrupt_dgnss():
    epochs = simulated(gps_time=datetime(2026, 5, 12, 11, 59, 50), duration_s=70, base_interval_s=15)[1]
    flight = Flight(epochs)
    assert_all_dgnss(flight, 70)
    assert min(len(fix.used) for fix in flight.fixes) >= len(flight.fixes[0].used) - 1


def test_a_bases_rtcm_in_a_ublox_log_is_not_taken_for_the_rover():
    simulation, epochs = simulated()
    flight = Flight(epochs, lambda index, epoch: epoch.navigation + epoch.base, no_base)
    assert flight.fixes == []
