"""One receiver's signals, epoch by epoch: `begin`, `observe` for each measurement, then `end`."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import MOST_BANDS, NO_RATE, drop_other_bands, first_band_key, wrap_ticks
from ..common.gpstime import elapsed_ms
from ..common.numeric import median
from .continuity import observe
from .hatch import carrier_leads, smooth
from .signal import STRENGTH_DB, Track

if TYPE_CHECKING:
    from ..settings import Settings

_MOST_SIGNALS = const(220)
_KEPT_MS = const(65000)  # A signal that has been gone for longer is forgotten.
_TIDY_EVERY_MS = const(8192)
_FEWEST_FOR_A_CLOCK = const(3)  # With fewer signals, what they share could be one's fault.
_AMPLE_FOR_A_CLOCK = const(10)  # Of more, an even pick of about so many will do.
_LONGEST_SIGN_GAP_MS = const(31000)
_FEWEST_SIGN_VOTES = const(2)
_RISE_BITS = const(3)
_FALL_BITS = const(6)


class Receiver:
    observe = observe

    def __init__(self, settings: "Settings") -> None:
        self.tracks: dict[int, Track] = {}
        self.seen: list[Track] = []  # Each satellite of this epoch is led by one band: its first, if it has that.
        self.further: list[Track] = []  # the other bands
        self.leads: dict[int, int] = {}  # By a missing first band's key: that of the band which leads instead.
        self.time_ms = self._interval_ms = 0
        self.generation = 0  # It counts changes of station.
        self.window_ms = int(1000 * settings.smoothing_s)
        self.doppler_strays: list[tuple[Track, int]] = []  # phase step minus integrated Doppler, where that is large
        self.doppler_is_inverted = False
        self.clock_was_reset = False  # The receiver says so, of this epoch.
        self.clock_leap = 0  # Most ranges of this epoch have left their Doppler by so many ticks.
        # A band stays with its signal. Another waits until the epoch's end, in case that one has gone.
        self.rivals: list[tuple[int, int, int, int, int, int, int, int]] = []
        self.incumbent_step_ms = 0
        self.signals = self.smoothed_signals = 0  # These count over all epochs.
        self._doubts_doppler = True
        self._paired_window_ms = max(int(1000 * settings.two_band_smoothing_s), self.window_ms)

    def forget(self) -> None:
        self.tracks, self.seen, self.further, self.leads = {}, [], [], {}
        self.generation += 1
        self._doubts_doppler = True

    def begin(self, time_ms: int) -> None:
        if time_ms // _TIDY_EVERY_MS != self.time_ms // _TIDY_EVERY_MS:
            self._doubts_doppler = True
            kept_ms = _KEPT_MS if len(self.tracks) < _MOST_SIGNALS else 0
            for track in list(self.tracks.values()):
                if track.seen_ms != self.time_ms and not 0 <= elapsed_ms(time_ms, track.seen_ms) <= kept_ms:
                    del self.tracks[track.key]
        self.time_ms, self._interval_ms = time_ms, elapsed_ms(time_ms, self.time_ms)
        self.seen, self.further, self.rivals = [], [], []
        self.incumbent_step_ms, self.clock_was_reset, self.clock_leap = self._interval_ms, False, 0

    def is_in_epoch(self) -> bool:
        """Its measurements so far have yet to be smoothed."""
        return self.incumbent_step_ms != 0

    def note_clock_reset(self) -> None:
        self.clock_was_reset = True

    def start_track(self, key: int) -> Track | None:
        if len(self.tracks) < _MOST_SIGNALS:
            self.tracks[key] = Track(key)
        return self.tracks.get(key)

    def end(self) -> None:
        """Check the epoch's phases for slips, and smooth the code with those that held."""
        self.incumbent_step_ms = 0
        while self.rivals:
            self.observe(*self.rivals.pop(0))
        if self._doubts_doppler or 2 * len(self.doppler_strays) > len(self.seen):
            self._check_doppler_sign()
        if self.doppler_strays:
            from .doppler_strays import restart_strays

            self.clock_leap = restart_strays(self.doppler_strays, self.seen)
            self.doppler_strays.clear()
        if self.further or self.leads:
            from .two_bands import pair_bands

            pair_bands(self.seen, self.further, self.tracks, self.leads)
        # What most carriers have gained on their codes is the receiver's clock. Left in, it would
        # bias each signal by how long that has been smoothed.
        leads = carrier_leads(self.seen[:: len(self.seen) // _AMPLE_FOR_A_CLOCK or 1])
        clock_step = median(leads) if len(leads) >= _FEWEST_FOR_A_CLOCK else 0
        for tracks in (self.seen, self.further):
            self.signals += len(tracks)
            self.smoothed_signals += smooth(tracks, clock_step, self.window_ms, self._paired_window_ms)

    def restart_tracks(self, keys: list[int]) -> None:
        """A later stage has found that these phases slipped."""
        for key in keys:
            self.tracks[key].restart()

    def trust(self, weight_shares: dict[int, float]) -> None:
        """By key, the share of its weight that RAIM has left each signal."""
        for key, share in weight_shares.items():
            if key in self.tracks:
                self.tracks[key].weight_share = share

    def follow_strengths(self) -> None:
        """Each usual strength follows a rise within some calls, and a fall within some sixty."""
        for track in self.seen + self.further:
            fall = track.usual_strength - track.cn0_dbhz * STRENGTH_DB
            track.usual_strength -= fall >> (_FALL_BITS if fall > 0 else _RISE_BITS) if track.usual_strength else fall

    def keep_bands(self, bands: bytearray) -> None:
        """Forget the signals that are no longer decoded."""
        drop_other_bands(self.tracks, bands)
        self.seen = [track for track in self.seen if track.key in self.tracks]
        self.further = [track for track in self.further if track.key in self.tracks]

    def lead_key(self, key: int) -> int:
        """Of the band that leads this signal's satellite, or that led it last."""
        key = first_band_key(key)
        return self.leads.get(key, key)

    def other_bands(self, lead: Track) -> list[Track]:
        """The satellite's further bands in this epoch."""
        others, first_key = [], first_band_key(lead.key)
        for key in range(first_key + 1, first_key + MOST_BANDS):
            track = self.tracks.get(key)
            if track and track.seen_ms == lead.seen_ms and track is not lead:
                others.append(track)
        return others

    def _check_doppler_sign(self) -> None:
        """Satellites that Doppler says recede the fastest must be those whose ranges grow the most."""
        with_doppler = [track for track in self.seen if track.doppler != NO_RATE]
        rates = [
            (track.doppler, wrap_ticks(track.code_step) // (track.step_ms or self._interval_ms))
            for track in with_doppler
            if track.code_step and 0 < (track.step_ms or self._interval_ms) < _LONGEST_SIGN_GAP_MS
        ]
        rates.sort()
        agreeing = opposing = 0
        for (low_doppler, low_per_ms), (high_doppler, high_per_ms) in zip(rates, rates[(len(rates) + 1) // 2 :]):
            doppler_apart, code_apart = high_doppler - low_doppler, 1000 * (high_per_ms - low_per_ms)
            agreeing += abs(code_apart - doppler_apart) < doppler_apart // 2
            opposing += abs(code_apart + doppler_apart) < doppler_apart // 2
        self._doubts_doppler = agreeing + opposing < _FEWEST_SIGN_VOTES and bool(with_doppler)
        if opposing >= _FEWEST_SIGN_VOTES + 2 * agreeing:
            self.doppler_is_inverted = not self.doppler_is_inverted
            for track in self.tracks.values():
                if track.doppler != NO_RATE:
                    track.doppler = -track.doppler
            self.doppler_strays = [(track, 2 * track.phase_step - stray) for track, stray in self.doppler_strays]
