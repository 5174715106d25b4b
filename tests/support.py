"""What the tests share: the recordings, the command, and simulated runs that a test can bend."""

import gzip
import json
import math
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pyrtklib
import pytest

from tinyfix.common.gnss import MOST_BANDS, wanted_bands
from tinyfix.common.gpstime import WEEK_MS, Calendar
from tinyfix.engine import Engine
from tinyfix.fix import is_valid
from tinyfix.harness.records import CORRECTIONS, ROVER
from tinyfix.settings import Settings
from tinyfix.sky import fields as f
from tinyfix.sky.ephemeris import Ephemeris, EphemerisStore
from tinyfix.wire.framer import Framer
from tinyfix.wire.sink import Sink
from tinyfix.wire.stream import Stream
from tinyfix_host.analysis.nmea_log import EpochReader
from tinyfix_host.encode import rtcm, ubx
from tinyfix_host.geodesy import to_ecef
from tinyfix_host.inputs.feed import Delivery
from tinyfix_host.inputs.nav_records import Harvest, read_whole
from tinyfix_host.runtimes import emulator, micropython
from tinyfix_host.simulator.scenario import Scenario, Simulation

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
TINYFIX = str(Path(sys.executable).with_name("tinyfix"))
needs_micropython = pytest.mark.skipif(not micropython.find(), reason="no MicroPython binary")
needs_pico = pytest.mark.skipif(bool(emulator.missing()), reason=f"the emulator cannot run: {emulator.missing()}")


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def shared(name):
    if not (SHARED / "data" / name).exists():
        pytest.skip("the real recordings are not beside the checkout, in ../shared")
    return SHARED / "data" / name


def recording(name, size=-1):
    with gzip.open(shared(name)) as file:
        return file.read(size)


def case(name):
    """A scored case, with absolute paths."""
    entry = json.loads(shared("cases.json").read_text())[name]
    return entry | {"args": [str(shared(word)) if word.endswith(".gz") else word for word in entry["args"]]}


def tinyfix(*words, **options):
    done = subprocess.run([TINYFIX, *map(str, words)], capture_output=True, **options)
    done.stderr = done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    return done


def on_micropython(code, heap="4M"):
    done = subprocess.run(micropython.command(code, heap), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def epochs_of(nmea):
    return EpochReader().read(nmea)


def rms(values):
    squares = [value * value for value in values]
    return math.sqrt(sum(squares) / len(squares))


def apart_m(first, second):
    """RMS distance between two runs, which must have the same fixes at the same times."""
    first, second = ([epoch for epoch in epochs_of(nmea) if epoch.is_valid] for nmea in (first, second))
    assert [(e.day_s, e.quality) for e in first] == [(e.day_s, e.quality) for e in second]
    return rms(math.dist(a.ecef_m, b.ecef_m) for a, b in zip(first, second, strict=True))


def frames(data):
    framer = Framer()
    return [bytes(framer.buffer[start:end]) for start, end in framer.frames(data, is_last=True)]


def rtcm_number(frame):
    return frame[3] << 4 | frame[4] >> 4 if frame[0] == 0xD3 and len(frame) > 7 else None


class Decoded:
    """What the decoders make of some bytes."""

    def __init__(self, data, now_ms=None, **settings):
        self.observations, self.times_ms = [], []
        self.store = Harvest(Calendar())
        self.store.calendar.now_ms = now_ms
        settings = Settings(**settings)
        self.store.wanted = wanted_bands(settings.systems, MOST_BANDS if settings.second_band else 1)
        self.stream = Stream(Sink(self.store, self, self.store.wanted), Framer())
        read_whole(self.stream, [data])
        self.ephemerides = [record.ephemeris for record in self.store.records.values()]

    def begin(self, time_ms):
        self.times_ms.append(time_ms)

    def observe(self, *values):
        self.observations.append(values)

    def end(self):
        pass

    forget = note_clock_reset = end


@cache
def simulated(**changes):
    """The simulation and its epochs: 40 s of flight at 1 Hz, unless changed."""
    simulation = Simulation(Scenario(**{"duration_s": 40, "rate_hz": 1, "slips_per_hour": 0} | changes))
    return simulation, list(simulation.epochs())


def deliveries_of(epochs):
    return [Delivery(c, data, 0) for epoch in epochs for c, data in ((CORRECTIONS, epoch.base), (ROVER, epoch.rover))]


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


def changed(ephemeris, fnav=False, **values):
    copy = Ephemeris(ephemeris.satellite, ephemeris.fields, fnav)
    for name, value in values.items():
        copy.fields[getattr(f, name)] = value
    return copy


def store_at(time_ms):
    store = EphemerisStore(Calendar())
    store.calendar.set_time(time_ms % WEEK_MS)
    store.calendar.set_week(time_ms // WEEK_MS)
    return store


def an_ephemeris(system=0, **changes):
    simulation, epochs = simulated(systems="GREC", duration_s=1, **changes)
    return next(s for s in simulation.satellites if s.system == system).broadcast(0), epochs[0].time_ms


def rover_bytes(epoch, signals=None, late_s=0.0):
    week, week_ms = divmod(epoch.time_ms, WEEK_MS)
    return epoch.navigation + ubx.rawx(week, week_ms / 1000 + late_s, epoch.signals if signals is None else signals, 18)


def base_bytes(epoch, position_m=None, signals=None, station=7, kind=4):
    signals = epoch.base_signals if signals is None else signals
    position = rtcm.station_position(station, position_m) if position_m else b""
    return position + b"".join(rtcm.msm_epoch(station, epoch.time_ms % WEEK_MS, 18, signals, kind))


def shifted(signal, code_m=0.0, phase_m=0.0):
    return signal._replace(
        code_m=signal.code_m + code_m, phase_cycles=signal.phase_cycles + phase_m / signal.wavelength_m
    )


class Flight:
    """The engine on simulated epochs. `rover` and `base` give each epoch's bytes from (index, epoch)."""

    def __init__(self, epochs, rover=None, base=None, engine=None, imu=None, **settings):
        self.engine = engine or Engine(Settings(**settings))
        self.epochs, self.fixes, self.smoothed_ms = epochs, [], []
        for index, epoch in enumerate(epochs):
            for time_ms, values in imu(index, epoch) if imu else epoch.imu:
                self.fixes += self.engine.feed_imu(time_ms % WEEK_MS, values[:3], values[3:])
            self.engine.feed_corrections(base(index, epoch) if base else epoch.base)
            self.fixes += self.engine.feed_rover(rover(index, epoch) if rover else epoch.rover)
            self.smoothed_ms.append({track.key: track.smoothed_ms for track in self.engine.rover.seen})
        self.fixes += self.engine.flush()
        self.qualities = [fix.quality for fix in self.fixes]

    def errors(self):
        """ECEF error of each valid fix, with its epoch."""
        by_time = {round(epoch.time_ms % WEEK_MS / 50) % (WEEK_MS // 50): epoch for epoch in self.epochs}
        for fix in self.fixes:
            if is_valid(fix.quality):
                epoch = by_time[round(fix.week_ms / 50) % (WEEK_MS // 50)]
                position = to_ecef(fix.latitude_ndeg / 1e9, fix.longitude_ndeg / 1e9, fix.height_m)
                yield [a - b for a, b in zip(position, epoch.truth, strict=False)], fix, epoch

    def worst_m(self):
        return max(math.hypot(*error) for error, _, _ in self.errors())


def no_base(index, epoch):
    return b""


def score(*words):
    shared("cases.json")
    done = subprocess.run(
        [sys.executable, SHARED / "score.py", "--json", "--tinyfix", TINYFIX, *words], capture_output=True, cwd=ROOT
    )
    assert done.returncode == 0, done.stdout
    return json.loads(done.stdout)


def doubles(*values):
    """An array for RTKLIB."""
    array = pyrtklib.Arr1Ddouble(len(values))
    for at, value in enumerate(values):
        array[at] = value
    return array
