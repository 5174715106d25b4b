"""The main loop on a clock that the test turns, between a scripted module and an autopilot's line."""

from support import rover_bytes, simulated
from tinyfix.board.loop import Loop
from tinyfix.settings import Settings
from tinyfix_host.geodesy import local_axes, local_offset, to_geodetic


class Line:
    """The autopilot's UART. Bytes pass only while both ends have one baud rate."""

    overruns = 0

    def __init__(self, bench, baud):
        self._bench, self.baud, self.far_baud = bench, baud, baud
        self.inbound = self.outbound = b""

    def set_baud(self, baud):
        self.baud = baud

    def read(self):
        data, self.inbound = self.inbound[:256], self.inbound[256:]
        return data

    def backlog_ms(self):
        return 0

    def send(self, data):
        self._bench.sent.append((self._bench.now_ms, bytes(data)))
        self.outbound += bytes(data) if self.baud == self.far_baud else b""
        return True

    def write(self, data):
        """From the autopilot's end. At the wrong baud rate, it comes as noise."""
        self.inbound += data if self.baud == self.far_baud else bytes(byte ^ 0x66 for byte in data)


class SecondReceiver:
    overruns = baud = 0
    inbound = b""
    read, set_baud = Line.read, Line.set_baud


class Bench:
    """It is the loop's module port and its clock."""

    overruns = 0

    def __init__(self, module, ms_per_satellite=0.0, wrap=bytes, has_pages=True, **settings):
        self.module, self.now_ms, self.sent, self.is_powered = module, 0.0, [], True
        self._received, self._wrap, self._ms_per_satellite = b"", wrap, ms_per_satellite
        vehicle = {"second_antenna_m": 1.0, "bands": 2, "systems": "GEC"} if settings.get("second_antenna") else {}
        self._epochs, self._next = simulated(rate_hz=5, duration_s=70, satellites=16, **vehicle)[1], 0
        self._second = SecondReceiver()
        self._has_pages, self._warm = has_pages, self._epochs[0].navigation * has_pages
        settings = Settings(**settings)
        self.baud, self.line = settings.module_baud, Line(self, settings.autopilot_baud)
        poll = (lambda *_: self.line.read()) if settings.corrections == "autopilot" else lambda *_: b""
        self.loop = Loop(settings, self, poll, [self.line], lambda: int(self.now_ms), (), self.line, self._second)

    def set_baud(self, baud):
        self.baud = baud

    def waiting(self):
        return len(self._received)

    def read(self):
        data, self._received = self._received[:512], self._received[512:]
        return data

    def send(self, data):
        if self.module and self.baud == self.module.baud:
            answer = self.module.answer(data)
            self._received += answer * (self.baud == self.module.baud)
        return True

    def run(self, until_s):
        while self.now_ms < 1000 * until_s:
            while self._next * 200 <= self.now_ms:
                self._play(self._epochs[self._next])
                self._next += 1
            last_fix = self.loop.fix
            if not self.loop.step():
                self.now_ms += 4
            if self.loop.fix is not last_fix and self.loop.fix.reason != "no data":
                self.now_ms += self._ms_per_satellite * len(self.loop.engine.navigator.view.tracks)
        return self

    def _play(self, epoch):
        self.line.write(epoch.base and self._wrap(epoch.base))
        self._second.inbound += epoch.second_antenna
        module = self.module
        is_due = not module or (module.sends_raw and self.baud == module.baud and not epoch.time_ms % module.period_ms)
        if self.is_powered and is_due:
            rover = rover_bytes(epoch if self._has_pages else epoch._replace(navigation=b""))
            self._received, self._warm = self._received + self._warm + rover, b""

    def true_velocity_m_s(self):
        """East, north and up, at the last epoch played."""
        truth = self._epochs[self._next - 1].truth
        return local_offset(truth[3:], (0, 0, 0), local_axes(*to_geodetic(truth[:3])[:2]))

    @property
    def text(self):
        return b"".join(data for _, data in self.sent)

    def messages(self):
        return "".join(line[16:-3].decode() for line in self.text.splitlines() if line.startswith(b"$GNTXT"))

    def status(self):
        return self.text.split(b"$PTFXS,")[-1].split(b"*")[0].decode().split(",")
