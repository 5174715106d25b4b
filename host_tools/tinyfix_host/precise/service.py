"""Serves the products as a caster would: once a second, RTCM SSR against the ephemerides that the engine holds."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from tinyfix.common.gnss import (
    GALILEO,
    GPS,
    LIGHT_M_S,
    SYSTEM_LETTERS,
    satellite_id,
    satellite_name,
    system_of_satellite,
)
from tinyfix.common.gpstime import DAY_MS, WEEK_MS, Calendar, elapsed_ms
from tinyfix.common.space import cross, inner, minus, unit
from tinyfix.harness.records import CORRECTIONS
from tinyfix.settings import Settings
from tinyfix.sky import fields as f
from tinyfix.sky import kepler
from tinyfix.sky.ephemeris import Ephemeris
from tinyfix.sky.fixed import CLOCK, METRE, VELOCITY

from ..encode import rtcm, ssr
from ..errors import UserError
from ..geodesy import Vector, gps_moment
from ..inputs.feed import Delivery
from ..inputs.nav_records import marked_unhealthy
from ..inputs.rinex_header import ObservationHeader
from .antex import Calibration, antenna_name
from .attitude import phase_centre_m
from .files import ProductFiles
from .lookout import Lookout
from .stand_in import LASTS_MS, stand_in

# A range's error with final products, and what it grows by with the step between two clocks.
_RANGE_SIGMA_M = 0.012
_RANGE_SIGMA_M_MS = 1e-7
_WITHOUT_ANTENNA_M = 0.3
_REPEAT_MS = 300000  # for a satellite's biases and its antenna
_NOTABLE_SHARE = 0.1  # of the seconds in which a satellite was seen
# By system, for each of RTCM's ids of a signal: the codes whose biases serve it, best first.
_BIAS_CODES = {
    GPS: {0: "1C", 2: "1W 1P", 8: "2L 2X 2S 2C", 11: "2W 2P", 15: "5Q 5X 5I"},
    GALILEO: {2: "1C 1X 1B", 9: "7Q 7X 7I", 6: "5Q 5X 5I", 16: "6C 6X 6B"},
}
_NO_PRODUCT = "no precise orbit or clock"
_NO_ANTENNA = "no antenna in the ANTEX"
_UNHEALTHY = "an ephemeris that calls it unhealthy"
_TOO_FAR = "a precise orbit or clock that is over 200 m from the ephemeris"


class ProductService:
    def __init__(
        self, names: Sequence[str], settings: Settings, header: ObservationHeader | None, antenna: str
    ) -> None:
        """`antenna` is the rover's, and outranks the header's."""
        self._antenna = antenna_name(antenna or (header.antenna_type if header else ""))
        self.files = files = ProductFiles(names, self._antenna.partition(" ")[0])
        if not files.orbits and (files.clocks or files.biases):
            raise UserError("--precise has no orbits: clocks and biases need the SP3 file that they were made with")
        if files.orbits and not files.clocks:
            raise UserError("--precise has orbits without clocks: add the clock RINEX file that goes with them")
        stand_in = self._antenna.partition(" ")[0] + " NONE"
        self.rover_antenna = files.receiver_antennas.get(self._antenna) or files.receiver_antennas.get(stand_in)
        self._observed_codes = header.types if header else {}
        self._lookout = Lookout(settings)
        self._served_ms: dict[int, int] = {}  # by satellite, as are the next four
        self._stand_ins: dict[int, tuple[int, Ephemeris]] = {}  # the latest, with its time
        self._described_ms: dict[int, int] = {}
        self._calibrations: dict[int, Calibration | None] = {}
        self._outcomes: dict[int, Counter[str]] = defaultdict(Counter)  # why it had no correction; "" if it had one
        self._span_ms: list[int] = []  # of the log
        self._seconds = self._uncovered_seconds = self._bias_age_ms = 0
        times_ms = [[each.times_ms for each in kind.values()] for kind in (files.orbits, files.clocks) if kind]
        self._first_ms = max((min(each[0] for each in kind) for kind in times_ms), default=0)
        self._last_ms = min((max(each[-1] for each in kind) for kind in times_ms), default=1 << 62)

    def joined(self, deliveries: Iterable[Delivery]) -> Iterator[Delivery]:
        """Each epoch of the rover comes after the corrections for its satellites."""
        for delivery in deliveries:
            second_ms = round(delivery.time_ms, -3)
            seen = self._lookout.satellites_in(delivery.channel, delivery.data)
            due = sorted(satellite for satellite in seen if self._served_ms.get(satellite) != second_ms)
            if due and (frames := self._frames(due, second_ms)):
                yield Delivery(CORRECTIONS, frames, delivery.time_ms)
            yield delivery

    def check_overlap(self) -> None:
        if self._seconds and self._uncovered_seconds == self._seconds:
            raise UserError(f"{self._coverage()}, and the log is from {_period(*self._span_ms)}")

    def troubles(self) -> list[str]:
        troubles, files = self._antenna_troubles(), self.files
        if self._uncovered_seconds:
            troubles.append(
                f"{self._coverage()}, which misses {self._uncovered_seconds / self._seconds:.1%} of the log"
            )
        for cause in (_NO_PRODUCT, _NO_ANTENNA, _UNHEALTHY, _TOO_FAR):
            names = [
                satellite_name(satellite)
                for satellite, outcomes in sorted(self._outcomes.items())
                if outcomes[cause] > _NOTABLE_SHARE * outcomes.total()
            ]
            troubles += [f"left out of PPP, with {cause}: {', '.join(names)}"] * bool(names)
        if files.orbits and not files.biases:
            troubles.append("--precise has no Bias-SINEX file, so PPP converges more slowly")
        if self._bias_age_ms > DAY_MS:
            troubles.append(f"the code biases are of a time {self._bias_age_ms / DAY_MS:.0f} days from the log's")
        return troubles

    def _antenna_troubles(self) -> list[str]:
        result = "so positions are of its phase centre"
        if not self.files.has_antex:
            return ["--precise has no ANTEX file: without the satellites' antennas, positions are decimetres off"]
        if not self._antenna:
            return [f"the log names no antenna, {result}; --antenna names it"]
        if not self.rover_antenna:
            return [f"the antenna {self._antenna!r} is not in the ANTEX, {result}"]
        if self.rover_antenna.name != self._antenna:
            return [f"the antenna {self._antenna!r} is not in the ANTEX, and {self.rover_antenna.name!r} stands in"]
        return []

    def _coverage(self) -> str:
        return f"the precise orbits and clocks cover {_period(self._first_ms, self._last_ms)}"

    def _frames(self, satellites: list[int], time_ms: int) -> bytes:
        frames = b"" if self._span_ms else self._rover_antenna_frames()
        is_covered = self._first_ms <= time_ms <= self._last_ms
        if self._span_ms[1:] != [time_ms]:
            self._seconds, self._uncovered_seconds = self._seconds + 1, self._uncovered_seconds + (not is_covered)
            self._span_ms = [*(self._span_ms[:1] or [time_ms]), time_ms]
        corrections = []
        for satellite in satellites:
            frames += self._renew_stand_in(satellite, time_ms)
            ephemeris = self._lookout.ephemeris_of(satellite)
            if ephemeris and abs(time_ms - self._described_ms.get(satellite, 0)) >= _REPEAT_MS:
                frames += self._describe(satellite, time_ms)
                # The engine keeps no biases before it has an ephemeris, which may come with this very epoch.
                self._described_ms[satellite] = time_ms if satellite in self._described_ms else 0
            self._served_ms[satellite] = time_ms
            if is_covered and self.files.orbits:
                found = self._correction(ephemeris, time_ms) if ephemeris else self._why_no_ephemeris(satellite)
                self._outcomes[satellite][found if isinstance(found, str) else ""] += 1
                corrections += [] if isinstance(found, str) else [found]
        return frames + ssr.orbits_and_clocks(time_ms, corrections)

    def _renew_stand_in(self, satellite: int, time_ms: int) -> bytes:
        """One that cannot be renewed is withdrawn, since the engine would go on with it for hours."""
        lookout, files, held = self._lookout, self.files, self._lookout.ephemeris_of(satellite)
        made_ms, made = self._stand_ins.get(satellite, (0, None))
        is_ours = bool(held and made and held.fields == made.fields)
        if held and (not is_ours or time_ms // LASTS_MS == made_ms // LASTS_MS):
            return b""
        new = None
        if (
            satellite in files.orbits
            and satellite in files.clocks
            and (made or not lookout.is_called_unhealthy(satellite))
        ):
            issue = lookout.unused_issue(satellite)
            new = stand_in(satellite, files.orbits[satellite], files.clocks[satellite], time_ms, issue)
        if new:
            self._stand_ins[satellite] = time_ms, new
        frame = rtcm.ephemeris(new) if new else rtcm.ephemeris(marked_unhealthy(held)) if held else b""
        lookout.satellites_in(CORRECTIONS, frame)
        return frame

    def _why_no_ephemeris(self, satellite: int) -> str:
        is_unhealthy = self._lookout.is_called_unhealthy(satellite) and satellite not in self._stand_ins
        return _UNHEALTHY if is_unhealthy else _NO_PRODUCT

    def _rover_antenna_frames(self) -> bytes:
        frames = b""
        for system in _BIAS_CODES:
            if self.rover_antenna and (found := self.rover_antenna.calibration(system)):
                north_m, east_m, up_m = found.offset_m
                frames += ssr.antenna(satellite_id(system, 0), found.step_deg, (east_m, north_m, up_m), found.pattern_m)
        return frames

    def _describe(self, satellite: int, time_ms: int) -> bytes:
        """Its antenna's pattern, and its biases."""
        system = system_of_satellite(satellite)
        antennas = self.files.satellite_antennas.get(satellite, [])
        antenna = next((each for each in antennas if each.valid_ms[0] <= time_ms <= each.valid_ms[1]), None)
        found = self._calibrations[satellite] = antenna.calibration(system) if antenna else None
        frames = ssr.antenna(satellite, found.step_deg, (0.0, 0.0, 0.0), found.pattern_m) if found else b""
        own, observed = self.files.biases.get(satellite, {}), self._observed_codes.get(SYSTEM_LETTERS[system], [])
        biases_m = {}
        for signal_id, codes in _BIAS_CODES[system].items():
            known = sorted((code for code in codes.split() if code in own), key=lambda code: f"C{code}" not in observed)
            if known:
                age_ms, bias_m = min(
                    (max(each.first_ms - time_ms, time_ms - each.last_ms, 0), each.bias_m) for each in own[known[0]]
                )
                biases_m[signal_id], self._bias_age_ms = -bias_m, max(self._bias_age_ms, age_ms)
        return frames + (ssr.code_biases(time_ms, satellite, biases_m) if biases_m else b"")

    def _correction(self, ephemeris: Ephemeris, time_ms: int) -> ssr.Correction | str:
        """Or why there is none."""
        satellite, files = ephemeris.satellite, self.files
        centre_m = files.orbits[satellite].position_m(time_ms) if satellite in files.orbits else None
        clock = files.clocks[satellite].offset_s(time_ms) if satellite in files.clocks else None
        if not (centre_m and clock):
            return _NO_PRODUCT
        calibration = self._calibrations[satellite]
        if files.has_antex and not calibration:
            return _NO_ANTENNA
        precise_m = phase_centre_m(centre_m, calibration.offset_m, time_ms) if calibration else centre_m
        orbit_m, clock_m = _departures_m(ephemeris, time_ms, precise_m, LIGHT_M_S * clock[0])
        if max(map(abs, (*orbit_m, clock_m))) > ssr.LARGEST_M:
            return _TOO_FAR
        sigma_m = _RANGE_SIGMA_M + _RANGE_SIGMA_M_MS * clock[1] if calibration else _WITHOUT_ANTENNA_M
        return ssr.Correction(satellite, ephemeris.fields[f.ISSUE], orbit_m, clock_m, sigma_m)


def _departures_m(ephemeris: Ephemeris, time_ms: int, precise_m: Vector, clock_m: float) -> tuple[Vector, float]:
    """In RTCM's signs: the broadcast orbit less the precise one, and the precise clock less the broadcast one."""
    since_toe_ms = elapsed_ms(time_ms % WEEK_MS, ephemeris.toe_ms(Calendar("")))
    state = [value / METRE for value in kepler.state(ephemeris, since_toe_ms)]
    place_m, pace_m_s = state[:VELOCITY], state[VELOCITY:CLOCK]
    along, across, apart_m = unit(pace_m_s), unit(cross(place_m, pace_m_s)), minus(place_m, precise_m)
    broadcast_m = kepler.clock_polynomial(ephemeris, since_toe_ms)[0] / METRE + kepler.group_delay_m(ephemeris, 0)
    return (inner(apart_m, cross(along, across)), inner(apart_m, along), inner(apart_m, across)), clock_m - broadcast_m


def _period(first_ms: int, last_ms: int) -> str:
    return f"{gps_moment(first_ms):%Y-%m-%d %H:%M} to {gps_moment(last_ms):%Y-%m-%d %H:%M} GPS time"
