"""Runs board profiles on the emulated Pico with its heap cut down: `python tools/fit_profiles.py [PROFILE[=KB] ...]`.

Unless given, the heap is the profile's, or the least that `flash` accepts. A board with Wi-Fi takes its
corrections through the NTRIP client, from a stand-in for the network that reads the UART.
"""

import sys
from concurrent.futures import ThreadPoolExecutor

from tinyfix.harness.records import CORRECTIONS, ROVER
from tinyfix_host.errors import UserError
from tinyfix_host.inputs.feed import Delivery
from tinyfix_host.profiles import LEAST_HEAP_KB, load_profiles
from tinyfix_host.runtimes import emulator, pico
from tinyfix_host.simulator.scenario import Scenario, Simulation

WITH_WIFI = ("pico_w", "esp32", "esp32_s3")
NTRIP = {"corrections": "ntrip", "wifi_ssid": "net", "ntrip_host": "127.0.0.1", "ntrip_mountpoint": "BASE"}
BALLAST = "import gc\nballast = bytearray(max(gc.mem_free() + gc.mem_alloc() - 1024 * {}, 0))\n"
NETWORK = b"""
STA_IF = 0
class WLAN:
    __init__ = active = lambda *_: None
    isconnected = ifconfig = lambda _: "true"
"""
SOCKET = b"""
import machine
getaddrinfo = lambda *_: [[0]]
class socket:
    answer = b"ICY 200 OK\\r\\n"
    setblocking = connect = lambda *_: None
    send = lambda _, data: len(data)
    def recv(self, count):
        answer, self.answer = self.answer, None
        return answer or uart.read(count)
uart = machine.UART(1, 230400, rxbuf=2048, txbuf=2048)
"""


def fit(name: str, heap_kb: int) -> str:
    changes = load_profiles()[name].settings | pico.WIRING | {"led_pin": ""} | (NTRIP if name in WITH_WIFI else {})
    files = pico.board_files(changes) | {"network.py": NETWORK, "socket.py": SOCKET}
    files["main.py"] = BALLAST.format(heap_kb).encode() + files["main.py"]
    scenario = Scenario(duration_s=20, systems="GREC", satellites=40, bands=2)
    deliveries = (
        Delivery(channel, data, epoch.time_ms)
        for epoch in Simulation(scenario).epochs()
        for channel, data in ((CORRECTIONS, epoch.base), (ROVER, epoch.rover))
    )
    try:
        text = b"".join(event.data for event in emulator.emulate(files, pico.records(deliveries))).decode()
    except UserError:
        return f"{name}: with {heap_kb} KB of heap, it does not start"
    rows = [line.split(",") for line in text.splitlines()]
    used = [int(row[7]) for row in rows if row[0] == "$GNGGA" and row[6] == "2"]
    statuses = [row for row in rows if row[0] == "$PTFXS"]
    free_kb = min((int(row[9]) for row in statuses if int(row[9])), default=0)
    return (
        f"{name}: {heap_kb} KB of heap, at least {free_kb} free, {text.count('restarting')} restarts, "
        f"{len(used)} of 100 epochs DGNSS, the last with {used[-1] if used else 0} satellites"
    )


if __name__ == "__main__":
    profiles = load_profiles()
    words = [word.partition("=") for word in sys.argv[1:] or profiles]
    heaps_kb = [int(given or max(profiles[name].heap_kb, LEAST_HEAP_KB)) for name, _, given in words]
    with ThreadPoolExecutor(2) as pool:
        for line in pool.map(fit, [name for name, _, _ in words], heaps_kb):
            print(line)
