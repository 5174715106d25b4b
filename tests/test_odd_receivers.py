"""A fault that all signals share belongs to the receiver, and a further band may only help."""

import json

import pytest

from support import Decoded, Flight, base_bytes, no_base, rover_bytes, shifted, simulated, tinyfix
from tinyfix.common.gnss import GALILEO, LIGHT_M_S
from tinyfix.common.gpstime import WEEK_MS
from tinyfix.fix import DGNSS, SPP
from tinyfix_host.encode import ubx


def inverted(signals):
    return [signal._replace(doppler_hz=-signal.doppler_hz) for signal in signals]


def test_inverted_doppler_is_recognised_and_used_at_both_ends():
    simulation, epochs = simulated()
    flight = Flight(
        epochs,
        lambda _, epoch: rover_bytes(epoch, inverted(epoch.signals)),
        lambda _, epoch: base_bytes(epoch, simulation.base_m, inverted(epoch.base_signals), kind=7),
    )
    counters = flight.engine.counters()
    assert all(
        counters[f"{end}_smoothed_signals"] > 0.9 * counters[f"{end}_signals"] for end in ("rover", "correction")
    )
    assert flight.fixes[-1].velocity_m_s == pytest.approx(Flight(epochs).fixes[-1].velocity_m_s, abs=0.01)


def test_a_base_without_carrier_is_told_of(tmp_path):
    simulation, epochs = simulated()
    bare = [[signal._replace(phase_cycles=None) for signal in epoch.base_signals] for epoch in epochs]
    (tmp_path / "rover").write_bytes(b"".join(epoch.rover for epoch in epochs))
    (tmp_path / "base").write_bytes(b"".join(map(base_bytes, epochs, [simulation.base_m] * 40, bare)))
    done = tinyfix("replay", "rover", "--corrections", "base", "--json", "summary", cwd=tmp_path)
    summary = json.loads((tmp_path / "summary").read_text())
    assert summary["base_smoothed_share"] == 0 and summary["rover_smoothed_share"] > 0.9
    assert "only 0% of the base's signals were smoothed" in done.stderr and "rover's signals" not in done.stderr


@pytest.mark.parametrize("drift_m_s", [0.3, 3, 100])
def test_carriers_that_all_drift_from_the_code_do_not_drag_the_position(drift_m_s):
    epochs = simulated(slips_per_hour=100)[1]
    flight = Flight(epochs, lambda i, e: rover_bytes(e, [shifted(s, 0, drift_m_s * i) for s in e.signals]))
    assert set(flight.qualities) == {DGNSS} and flight.worst_m() < Flight(epochs).worst_m() + 0.3


@pytest.mark.parametrize("first", [0, 10])
@pytest.mark.parametrize("jump_m", [1870.0, 50e3, LIGHT_M_S / 1000])
@pytest.mark.parametrize("share", ["all", "half"])
def test_one_constellation_that_jumps_does_not_cost_the_epoch(first, jump_m, share):
    def rover(index, epoch):
        def jumps(signal):
            return index >= first and signal.satellite >> 6 == GALILEO and (share == "all" or signal.satellite & 1)

        return rover_bytes(epoch, [shifted(s, jump_m) if jumps(s) else s for s in epoch.signals])

    flight = Flight(simulated(duration_s=15)[1], rover, no_base)
    assert set(flight.qualities) == {SPP} and flight.worst_m() < 8


@pytest.mark.parametrize("late_s", [-0.11, 0.11])
def test_a_clock_that_is_far_off_loses_no_satellites(late_s):
    def rover(index, epoch):
        return rover_bytes(epoch, [shifted(s, late_s * LIGHT_M_S, late_s * LIGHT_M_S) for s in epoch.signals], late_s)

    flight, usual = Flight(simulated()[1], rover), Flight(simulated()[1])
    assert [(fix.used, fix.utc_ms) for fix in flight.fixes] == [(fix.used, fix.utc_ms) for fix in usual.fixes]
    assert flight.worst_m() < 2.5


def test_rawx_is_counted_by_its_length():
    epoch = simulated()[1][0]
    payload = bytearray(ubx.rawx(2400, 10.0, epoch.signals)[6:-2])
    payload[11] |= 0x80
    assert len(Decoded(ubx.frame(2, 0x15, bytes(payload))).observations) == len(epoch.signals)


def test_time_never_runs_backward():
    epochs = simulated()[1]
    wild = {10: -7000, 20: 30000, 30: -1000}

    def rover(index, epoch):
        return rover_bytes(epoch._replace(time_ms=epoch.time_ms + wild.get(index, 0)))

    flight = Flight(epochs, rover)
    times_ms = [fix.week_ms for fix in flight.fixes]
    assert times_ms == sorted(set(times_ms)) and len(times_ms) >= 35
    assert abs(times_ms[-1] - epochs[-1].time_ms % WEEK_MS) <= 1


def test_l5s_unknown_delay_does_not_move_spp():
    epochs = simulated(systems="G", bands=2)[1]

    def rover(index, epoch):
        def as_l5(signal):
            l5 = signal._replace(signal=2, code_m=signal.code_m + 5 * (signal.satellite & 1))
            scale = signal.wavelength_m / l5.wavelength_m
            return l5._replace(phase_cycles=signal.phase_cycles * scale, doppler_hz=signal.doppler_hz * scale)

        return rover_bytes(epoch, [as_l5(s) if s.signal else s for s in epoch.signals])

    assert Flight(epochs, rover, no_base).worst_m() < Flight(epochs, rover, no_base, second_band=False).worst_m() + 0.1


@pytest.mark.parametrize(
    ("kind", "lock_ms", "holds"), [(0, 900, False), (7, 900, False), (4, 1000, True), (4, 400, False)]
)
def test_a_lock_time_shorter_than_the_step_is_a_slip(kind, lock_ms, holds):
    epochs = simulated(duration_s=2)[1]

    def rover(index, epoch):
        signals = [signal._replace(lock_ms=lock_ms * index) for signal in epoch.signals]
        return base_bytes(epoch, signals=signals, kind=kind) if kind else rover_bytes(epoch, signals)

    assert any(Flight(epochs, rover).smoothed_ms[1].values()) == holds
