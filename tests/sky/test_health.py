"""The newest word on a satellite's health wins."""

import pytest

from support import Decoded, Flight, an_ephemeris, changed, epochs_of, simulated, store_at, tinyfix
from tinyfix.common.gnss import GALILEO, satellite_name
from tinyfix.common.gpstime import WEEK_MS
from tinyfix.settings import Settings
from tinyfix.sky import fields as f
from tinyfix_host.encode import navigation, rtcm, ubx
from tinyfix_host.inputs.warm_start import WarmStart


@pytest.mark.parametrize("system", range(4))
@pytest.mark.parametrize("toe_step", [-1, 0, 1])
def test_an_unhealthy_record_wins_whatever_its_toe_until_a_healthy_one_follows(system, toe_step):
    healthy, now_ms = an_ephemeris(system)
    store, usable = store_at(now_ms), []
    for record in (healthy, changed(healthy, HEALTH=1, TOE=healthy.fields[f.TOE] + toe_step), changed(healthy)):
        store.add(record)
        usable.append(bool(store.select(healthy.satellite)))
    assert usable == [True, False, True]


def test_fnav_does_not_speak_for_e1():
    inav, now_ms = an_ephemeris(GALILEO)
    for inav_health, fnav_health in ((0, 2), (2, 0)):
        store = store_at(now_ms)
        store.add(changed(inav, HEALTH=inav_health))
        store.add(changed(inav, True, HEALTH=fnav_health))
        assert bool(store.select(inav.satellite)) == (not inav_health)


def test_an_unhealthy_fnav_that_is_repeated_calls_for_no_new_range_fit():
    inav, now_ms = an_ephemeris(GALILEO)
    store, news = store_at(now_ms), []
    for record in (inav, changed(inav, True, HEALTH=2), changed(inav, True, HEALTH=2)):
        store.changed.clear()
        store.add(record)
        news.append(bool(store.changed))
    assert news == [True, True, False]


def test_a_base_that_lags_does_not_overrule_the_rovers_own_warning():
    healthy, now_ms = an_ephemeris()
    store = store_at(now_ms)
    store.add(changed(healthy, HEALTH=63))
    store.add(healthy, is_relayed=True)
    assert store.select(healthy.satellite) is None


def alert(ephemeris):
    payload = bytearray(navigation.pages(ephemeris, 0)[1][6:-2])
    payload[13] |= 0x10
    return ubx.frame(2, 0x13, bytes(payload))


def unhealthy_page(ephemeris):
    return navigation.pages(changed(ephemeris, HEALTH=63), 0)[0]


def highest_gps():
    simulation, epochs = simulated(duration_s=5)
    number = max((s for s in epochs[0].signals if s.satellite < 64), key=lambda signal: signal.cn0_dbhz).satellite
    return next(satellite for satellite in simulation.satellites if satellite.number == number).broadcast(0), epochs


@pytest.mark.parametrize("warning", [alert, unhealthy_page])
def test_one_page_withdraws_a_satellite_at_once_and_does_so_from_nav_too(warning, tmp_path):
    ephemeris, epochs = highest_gps()
    flight = Flight(epochs, lambda index, epoch: warning(ephemeris) * (index == 3) + epoch.rover)
    assert [ephemeris.satellite in fix.used for fix in flight.fixes] == [True] * 3 + [False] * 2

    (tmp_path / "nav").write_bytes(b"".join(e.rover + warning(ephemeris) * (i == 3) for i, e in enumerate(epochs)))
    (tmp_path / "rover").write_bytes(b"".join(epoch.rover.removeprefix(epoch.navigation) for epoch in epochs))
    replayed = epochs_of(tinyfix("replay", "rover", "--nav", "nav", "--set", "residuals=1", cwd=tmp_path).stdout)
    used = [satellite_name(ephemeris.satellite) in [name for name, _, _ in epoch.residuals] for epoch in replayed]
    assert used == [True] * 3 + [False] * 2


def test_nav_hands_health_over_in_the_order_in_which_it_was_sent(tmp_path):
    healthy, now_ms = an_ephemeris()
    upload = changed(healthy, HEALTH=63, TOE=healthy.fields[f.TOE] - 1)
    week, week_ms = divmod(now_ms, WEEK_MS)
    (tmp_path / "nav").write_bytes(
        b"".join(
            ubx.rawx(week, week_ms / 1000 + 60 * minute, []) + rtcm.ephemeris(record)
            for minute, record in enumerate((healthy, upload, changed(upload, HEALTH=0)))
        )
    )
    warm_start, store, usable = WarmStart([str(tmp_path / "nav")], Settings()), store_at(now_ms), []
    for minute in range(3):
        for record in Decoded(b"".join(warm_start.frames(now_ms + 60000 * minute))).ephemerides:
            store.add(record, is_relayed=True)
        usable.append(bool(store.select(healthy.satellite)))
    assert usable == [True, False, True]
