"""The drivers against scripted chips, and the clocks that time their samples."""

import json
import math
import random

import pytest

from support import epochs_of, needs_pico, simulated
from tinyfix.board.imu.timing import GpsClock, SampleClock
from tinyfix.common.gpstime import WEEK_MS, elapsed_ms
from tinyfix.harness.imu import imu_record
from tinyfix.harness.records import IMU, ROVER
from tinyfix_host import runtimes
from tinyfix_host.firmware_files import PACKAGE_FOLDER
from tinyfix_host.inputs.feed import Delivery
from tinyfix_host.profiles import load_profiles
from tinyfix_host.runtimes import chips, emulator

READER = """import machine, time
from chips.board.hal.bus import Registers
from chips.board.imu.chips import chip_named
uart = machine.UART(1, 921600)
chip = chip_named({name!r}, Registers({wires!r}))
uart.write("%s\\n" % chip.find_and_reset())
time.sleep_ms(100)
chip.start()
time.sleep_ms(900)
counts = chip.drain()
last = [chip.force_m_s2 * c for c in counts[-1][:3]] + [chip.rate_rad_s * c for c in counts[-1][3:]]
uart.write("%r\\n" % [len(counts), last])
time.sleep_ms(3000)
uart.write("%r\\n" % [chip.drain(), chip.overflows])
time.sleep_ms(100)
uart.write("%d\\n\\0" % len(chip.drain()))
"""


@needs_pico
@pytest.mark.parametrize(
    "name, wires",
    [
        ("icm42688", "spi,0,18,19,16,17"),
        ("lsm6dsox", "spi,1,10,11,12,13"),
        ("lsm6dsox", "i2c,0,8,9"),
        ("mpu6050", "i2c,1,6,7"),
    ],
)
def test_a_driver_reads_its_chip_and_recovers_from_a_full_fifo(name, wires):
    values = [1.0, -2.0, -9.5, 0.5, -3.0, 30.0]
    paths = "board/hal/bus.py", "board/imu/chips.py", "common/compat.py"
    files = {f"lib/chips/{path}": (PACKAGE_FOLDER / path).read_bytes() for path in paths}
    packet = chips.fifo_bytes(name, values[:3], values[3:])
    records = [emulator.timed_record(emulator.SAMPLE, at_ms - 50, at_ms, packet) for at_ms in range(200, 4500, 10)]
    files["main.py"] = READER.format(name=name, wires=wires).encode()
    events = emulator.emulate(files, iter(records), devices=[chips.description(name, wires)])
    found, (count, last), overflow, after = map(eval, emulator.lines_until_zero(events))
    assert found and 79 <= count <= 82 and last == pytest.approx(values, abs=0.005)
    assert overflow == [[], 1] and 9 <= after <= 11


@needs_pico
def test_the_main_loop_carries_on_while_the_module_is_silent():
    if not emulator.is_image():
        pytest.skip("an inertial sensor needs an image")
    _, epochs = simulated(path="aerobatic", rate_hz=5, duration_s=18, has_imu=True, satellites=9, systems="GE")
    deliveries = []
    for index, epoch in enumerate(epochs):
        deliveries += [Delivery(IMU, imu_record(at_ms % WEEK_MS, values), at_ms) for at_ms, values in epoch.imu]
        deliveries += [Delivery(ROVER, epoch.rover, epoch.time_ms)] * (not 72 <= index < 84)
    *sentences, summary = runtimes.run("pico", deliveries, load_profiles()["pico"].settings)
    told, counters = epochs_of(b"".join(sentences))[-20:], json.loads(summary[1:])["counters"]
    # The first epoch after the silence has leapt, so it counts only once the next bears it out.
    assert [epoch.quality for epoch in told] == [1] * 2 + [6] * 13 + [1] * 5
    assert not (counters["lost_bytes"] or counters.get("lost_samples") or counters["restarts"])
    errors_m = [math.dist(ours.ecef_m, true.truth[:3]) for ours, true in zip(told, epochs[-20:], strict=True)]
    assert max(errors_m[2:14]) < errors_m[1] + 0.7


@pytest.mark.parametrize("has_pulses, worst_ms", [(True, 3), (False, 18)])
def test_samples_get_their_times_from_a_fast_chip_that_is_read_unevenly(has_pulses, worst_ms):
    """Epochs take 50 to 200 ms to come, and the week ends."""
    rng, gps_clock, sample_clock = random.Random(1), GpsClock(), SampleClock(10.0)
    origin_ms, now_ms, taken, errors_ms = WEEK_MS - 40000, 0, 0, []
    while now_ms < 60000:
        before_ms, now_ms = now_ms, now_ms + rng.choice([30, 34, 38, 45, 110])
        epoch_ms = (now_ms - rng.choice([50, 60, 200])) // 200 * 200
        gps_clock.note_epoch(now_ms + 5000, (origin_ms + epoch_ms) % WEEK_MS)
        if has_pulses and now_ms // 1000 != before_ms // 1000:
            gps_clock.note_pulse(now_ms // 1000 * 1000 + 5000)
        count = int(now_ms / 9.8) - taken
        for time_ms in sample_clock.times_ms(count, gps_clock.week_ms(now_ms + 5000)):
            taken += 1
            errors_ms.append(elapsed_ms(time_ms, origin_ms + round(9.8 * taken)))
    assert max(map(abs, errors_ms[2000:])) <= worst_ms and max(errors_ms[3000:]) - min(errors_ms[3000:]) <= 5
