"""HAS and SSR from real services, against pyrtcm and cssrlib."""

import io
import math
from collections import Counter

import pytest
from pyrtcm import RTCMReader

from support import frames, recording, store_at
from tinyfix.common.gnss import GALILEO, GPS
from tinyfix.common.gpstime import WEEK_MS
from tinyfix.common.kernels import crc24q
from tinyfix.sky.ssr.has_pages import HasPages
from tinyfix.sky.ssr.products import HAS, Products, Term
from tinyfix.wire.rtcm3.ssr import read_ssr
from tinyfix.wire.ubx.reader import words_of
from tinyfix_host.encode import ssr

INTERVALS_S = (1, 2, 5, 10, 15, 30, 60, 120, 240, 300, 600, 900, 1800, 3600, 7200, 10800)


class Heard:
    """It stands where the products would."""

    def __init__(self):
        self.orbits, self.clocks, self.biases, self.sigmas, self.warnings, self.service = {}, {}, {}, {}, {}, HAS
        self.take_orbit, self.take_clock = self.orbits.__setitem__, self.clocks.__setitem__
        self.take_sigma, self.take_warning = self.sigmas.__setitem__, self.warnings.__setitem__

    def follows(self, service):
        return True

    def take_biases(self, satellite, biases_cm, signals):
        self.biases[satellite] = biases_cm


def heard_of(frame):
    heard = Heard()
    assert read_ssr(heard, bytearray(frame), 24, 8 * len(frame) - 24)
    return heard


def compare_with_pyrtcm(data):
    """Gives the count of each kind of value."""
    compared = Counter()
    for frame, message in RTCMReader(io.BytesIO(data), quitonerror=0):
        is_igs, fields = message.identity.startswith("4076"), vars(message)
        if message.identity not in ("1059", "1060", "1242", "1243") and message.identity[:7] not in (
            "4076_02",
            "4076_06",
        ):
            continue
        heard, system = heard_of(frame), GALILEO if message.identity[:7] in ("1242", "1243", "4076_06") else GPS
        prn, issue = ("IDF011", "IDF012") if is_igs else ("DF252", "DF459") if system else ("DF068", "DF071")
        orbit = (
            [f"IDF0{number}" for number in range(13, 19)] if is_igs else [f"DF{number}" for number in range(365, 371)]
        )
        clock = ["IDF019", "IDF020", "IDF021"] if is_igs else ["DF376", "DF377", "DF378"]
        count, signal, bias = (
            ("IDF023", "IDF024", "IDF025") if is_igs else ("DF379", "DF382" if system else "DF380", "DF383")
        )
        interval_s = INTERVALS_S[fields["IDF004" if is_igs else "DF391"]]
        middle_s = interval_s / 2 * (interval_s > 1)
        for index in (f"_{at:02d}" for at in range(1, 1 + fields["IDF010" if is_igs else "DF387"])):
            satellite = system << 6 | fields[prn + index]
            if orbit[0] + index in fields:
                values_m = heard.orbits[satellite].term_values_m
                ours_m = [value + rate * middle_s for value, rate in zip(values_m, values_m[3:], strict=False)]
                assert [*ours_m, *values_m[3:]] == pytest.approx(
                    [fields[name + index] / 1000 for name in orbit], abs=2e-6
                )
                assert heard.orbits[satellite].term_issue == fields[issue + index]
                compared["orbits"] += 1
            if clock[0] + index in fields:
                offset_m, rate_m_s, bend_m_s2 = heard.clocks[satellite].term_values_m
                ours_m = (
                    offset_m + middle_s * (rate_m_s + middle_s * bend_m_s2),
                    rate_m_s + 2 * middle_s * bend_m_s2,
                    bend_m_s2,
                )
                assert ours_m == pytest.approx([fields[name + index] / 1000 for name in clock], abs=2e-5)
                compared["clocks"] += 1
            if bias + index + "_01" in fields:
                places = [f"{index}_{at:02d}" for at in range(1, 1 + fields[count + index])]
                assert heard.biases[satellite] == [
                    (fields[signal + at], round(100 * fields[bias + at])) for at in places
                ]
                compared["biases"] += 1
    return compared


@pytest.mark.parametrize("name", ["has-20260708", "igs03-20260708", "igs-4076"])
def test_ssr_equals_pyrtcms(name):
    compared = compare_with_pyrtcm(b"".join(frames(recording(f"ppp/corrections-only/{name}.rtcm3.gz", 60000))))
    assert min(compared[kind] for kind in ("orbits", "clocks", "biases")) > 20


def test_pyrtcm_reads_the_hosts_own_messages():
    terms = [ssr.Correction(system << 6 | 7, 200, (1.5, -2.25, 0.124), -3.5, 0.05) for system in (GPS, GALILEO)]
    data = ssr.orbits_and_clocks(5000, terms) + ssr.code_biases(5000, 7, {0: 1.25, 8: -2.0})
    assert compare_with_pyrtcm(data) == {"orbits": 2, "clocks": 2, "biases": 1}
    terms, accuracies, *_ = map(heard_of, frames(data))
    assert list(terms.orbits[7].term_values_m[:3]) == pytest.approx([1.5, -2.25, 0.124], abs=2e-4)
    assert 0.05 <= accuracies.sigmas[7] < 0.06


def has_pages(name, most=6000):
    """Each with its time of week."""
    if name == "x20-walk":
        pages, time_ms = [], 0
        for frame in frames(recording("formats/x20-walk.ubx.gz")):
            time_ms = round(1000 * memoryview(frame[6:14]).cast("d")[0]) if frame[2:4] == b"\x02\x15" else time_ms
            if frame[2:4] == b"\x02\x13" and (frame[6], frame[8]) == (2, 8):
                pages.append((time_ms, bytes(words_of(bytearray(frame[6:-2])))))
        return pages[:most]
    rows = [line.split() for line in recording("ppp/corrections-only/has-20230708.txt.gz").splitlines()[:most]]
    return [(1000 * int(row[1]), bytes.fromhex(row[5].decode())) for row in rows]


def decoded(pages):
    """What each message holds, with the pages that made it whole."""
    heard = Heard()
    gatherer = HasPages(heard)
    for time_ms, page in pages:
        gatherer.take_page(page, time_ms)
        for whole in list(gatherer._whole):
            heard.__init__()
            list(gatherer.decode_waiting(time_ms))
            yield heard, whole
    assert not gatherer.malformed


@pytest.mark.parametrize("name", ["x20-walk", "corrections-only"])
def test_has_gives_both_systems_small_corrections(name):
    orbits, clocks = {}, {}
    for heard, _ in decoded(has_pages(name, 1500)):
        orbits |= {satellite: term for satellite, term in heard.orbits.items() if term}
        clocks |= {satellite: term for satellite, term in heard.clocks.items() if term}
    for terms in (orbits, clocks):
        assert min(sum(satellite >> 6 == system for satellite in terms) for system in (GPS, GALILEO)) >= 18
        assert max(abs(value) for term in terms.values() for value in term.term_values_m) < 8


@pytest.mark.parametrize("name", ["x20-walk", "corrections-only"])
def test_has_equals_cssrlibs(name):
    cssr_has = pytest.importorskip("cssrlib.cssr_has", reason="cssrlib is not installed")
    import galois
    import numpy as np
    from cssrlib.gnss import sat2id

    outer, generator, compared = cssr_has.cnav_msg(), np.array(galois.ReedSolomon(255, 32).G).T, Counter()
    peer = cssr_has.cssr_has()
    peer.msgtype, peer.week, peer.tow0 = 1, 2269, 0
    for heard, whole in decoded(has_pages(name, None)):
        table = np.zeros((255, 53), dtype=int)
        table[[number - 1 for number in whole]] = [list(page) for page in whole.values()]
        if heard.orbits or heard.clocks or heard.biases:
            peer.decode_cssr(outer.decode_has_page([number - 1 for number in whole], table, generator, len(whole)))
        for number in peer.sat_n if heard.orbits or heard.clocks or heard.biases else ():
            satellite, theirs = "G E".index(sat2id(number)[0]) << 6 | int(sat2id(number)[1:]), peer.lc[0]
            if term := heard.orbits.get(satellite):
                assert list(term.term_values_m[:3]) == pytest.approx(list(theirs.dorb[number]), abs=1e-5)
                assert term.term_issue == theirs.iode[number]
                compared["orbits"] += 1
            elif heard.orbits:
                assert number not in theirs.dorb or np.isnan(theirs.dorb[number]).any()
            if term := heard.clocks.get(satellite):
                assert term.term_values_m[0] == pytest.approx(theirs.dclk[number], abs=1e-5)
                compared["clocks"] += 1
            if heard.biases:
                biases_m = [bias_m for bias_m in theirs.cbias[number].values() if not math.isnan(bias_m)]
                assert [bias_cm / 100 for _, bias_cm in heard.biases[satellite]] == pytest.approx(biases_m)
                compared["biases"] += len(biases_m)
    print(compared)
    assert min(compared[kind] for kind in ("orbits", "clocks", "biases")) > 40


def with_status(page, status):
    body = int.from_bytes(page, "big") >> 50 & ~(3 << 446) | status << 446
    return ((body << 24 | crc24q(body.to_bytes(58, "big"), 0, 58)) << 26).to_bytes(64, "big")


def products_of(pages):
    store = store_at(pages[0][0])
    store.by_satellite = dict.fromkeys(range(256), ())
    gatherer = HasPages(products := Products(store))
    for time_ms, page in pages:
        gatherer.take_page(page, time_ms)
        list(gatherer.decode_waiting(time_ms))
    return sum(
        bool(products.in_force(satellite, products.issue_for(satellite) or 0, time_ms)) for satellite in range(256)
    ), gatherer.malformed


def test_has_in_test_mode_is_left_aside_and_its_do_not_use_withdraws_everything():
    pages = [(time_ms, page) for time_ms, page in has_pages("corrections-only", 600) if page[2:4] != b"\xbc\xef"]
    assert products_of(pages)[0] > 40
    assert products_of([(time_ms, with_status(page, 0)) for time_ms, page in pages]) == (0, 0)
    assert products_of([*pages, (pages[-1][0], with_status(pages[-1][1], 3))]) == (0, 0)
    damaged = pages[0][1][:20] + b"\x55" + pages[0][1][21:]
    assert products_of([(pages[0][0], damaged), *pages[1:]]) == (products_of(pages)[0], 1)


def test_a_clock_joins_only_an_orbit_of_its_own_set_and_a_warning_drops_both():
    store = store_at(WEEK_MS + 1000)
    store.by_satellite[5] = ()
    products = Products(store)
    products.take_orbit(5, Term(1, 1000, 60000, 44, [0.0] * 6))
    products.take_clock(5, Term(2, 1000, 60000, 0, [0.0] * 3))
    assert not products.in_force(5, 44, 2000)
    products.take_clock(5, Term(1, 1000, 30000, 0, [0.0] * 3))
    assert products.in_force(5, 44, 2000) and products.issue_for(5) == 44 and not products.in_force(5, 44, 40000)
    products.take_warning(5, Term(1, 2000, 30000, 0, ()))
    assert products.warns_of(5, 3000) and not products.in_force(5, 44, 3000)


def test_two_services_are_never_mixed_and_a_stream_outranks_has():
    store = store_at(WEEK_MS)
    products = Products(store)
    assert products.follows(HAS) and products.follows(7) and not products.follows(HAS) and not products.follows(8)
    store.calendar.set_time(70000)
    assert products.follows(HAS)
