"""The work that every signal needs in every epoch, in viper: continuity, and the Hatch filter.

Viper's ints are 32 bits wide and `int(x)` unboxes one. The same source runs as plain Python.
"""

from ..compat import const, micropython

LAG_BITS = const(8)  # a lag counts in 1/256 tick
_HALF_MS = const(0x10000000)
_TICKS = const(0x1FFFFFFF)
_NO_RATE = const(-0x20000000)
_LONGEST_GAP_MS = const(65000)
_LONGEST_DOPPLER_MS = const(12000)
_LONGEST_CLOCK_STEP_MS = const(2)  # a longer one would overflow 32 bits of ticks
_METRE = const(1791)
_CODE_CARRIER_GATE = const(0x4000)  # 9 m


@micropython.viper
def observe(
    receiver, satellite: int, signal: int, code_ms: int, code: int, phase: int, rate: int, cn0: int, lock_ms: int
) -> int:
    """Take one measurement. Bits above a signal's three are its half-cycle flags.

    Messages round lock times down, by up to a half. `lock_ms` is the longest that the true one can be.
    """
    key = satellite << 2 | signal & 3
    time_ms = int(receiver.time_ms)
    track = receiver.tracks.get(key)
    if not track:
        track = receiver.start_track(key)
        if not track:
            return 0
    step_ms = time_ms - int(track.time_ms)
    if step_ms == 0:
        return 0
    if step_ms < 0:
        step_ms += 604800000
    if rate != _NO_RATE and receiver.doppler_is_inverted:
        rate = 0 - rate
    old_phase = int(track.phase)
    old_lock_ms = int(track.lock_ms)
    whole_step_ms = code_ms - int(track.code_ms)
    code_step = code - int(track.code) + (whole_step_ms << 29)
    track.code_step = code_step
    track.gap_ms = step_ms if int(track.state) >= 0 else _LONGEST_GAP_MS
    if (
        signal != int(track.state)
        or (phase | old_phase) < 0
        or lock_ms < old_lock_ms
        or lock_ms < step_ms + (old_lock_ms >> 1)
        or whole_step_ms > _LONGEST_CLOCK_STEP_MS
        or whole_step_ms + _LONGEST_CLOCK_STEP_MS < 0
        or step_ms > _LONGEST_GAP_MS
        or not receiver.window_ms
    ):
        track.state = signal
        track.step_ms = 0
        if track.smoothed_ms:
            track.restart()
    else:
        phase_step = (phase - old_phase + _HALF_MS & _TICKS) - _HALF_MS
        track.step_ms = step_ms
        track.phase_step = phase_step
        old_rate = int(track.rate)
        if rate != _NO_RATE and old_rate != _NO_RATE and step_ms <= _LONGEST_DOPPLER_MS:
            gap = phase_step - ((rate + old_rate) // 125 * step_ms >> 4)
            if gap > _METRE or gap + _METRE < 0:
                receiver.doppler_gaps.append((track, gap))
    track.time_ms = time_ms
    track.lock_ms = lock_ms
    track.code_ms = code_ms
    track.code = code
    track.phase = phase
    track.rate = rate
    track.cn0_dbhz = cn0
    if signal & 3:
        receiver.further.append(track)
    else:
        receiver.seen.append(track)
    return 1


@micropython.viper
def smooth(tracks, clock_step: int, short_ms: int, long_ms: int) -> int:
    """The Hatch filter, on the smoothed code's lag behind the raw one. Too large a lag is a slip.

    `clock_step` is how far all carriers have moved against their codes. Gives how many it smoothed.
    """
    smoothed = 0
    for track in tracks:
        step_ms = int(track.step_ms)
        if step_ms == 0:
            continue
        drift = (int(track.phase_step) - int(track.code_step) - clock_step + _HALF_MS & _TICKS) - _HALF_MS
        lag = int(track.lag)
        if (drift + (lag >> LAG_BITS) + _CODE_CARRIER_GATE) >> 15:
            track.restart()
            continue
        lag += drift << LAG_BITS
        window_ms = short_ms
        if track.is_paired:
            window_ms = long_ms
            track.is_paired = False
        held_ms = int(track.smoothed_ms) + step_ms
        if held_ms > window_ms:
            held_ms = window_ms
        count = held_ms // step_ms + 1
        track.smoothed_ms = held_ms
        track.lag = lag - (lag + (count >> 1)) // count
        smoothed += 1
    return smoothed


@micropython.viper
def leads(tracks, found) -> int:
    """For each phase that held: how far the code that it carries on is ahead of the measured one."""
    for track in tracks:
        if track.step_ms:
            lead = int(track.phase_step) - int(track.code_step) + (int(track.lag) >> LAG_BITS)
            found.append((lead + _HALF_MS & _TICKS) - _HALF_MS)
    return 0


@micropython.viper
def pair(further, tracks, divergences, suspects) -> int:
    """Two phases differ only by the ionosphere: find slips, and undo the lag that it causes.

    `divergences` has, by system and band, 2 / (ionosphere ratio - 1) in the lag's unit.
    """
    for track in further:
        key = int(track.key)
        step_ms = int(track.step_ms)
        first = tracks.get(key >> 2 << 2)
        if step_ms == 0 or not first:
            continue
        if int(first.step_ms) != step_ms or int(first.time_ms) != int(track.time_ms):
            continue
        apart = (int(first.phase_step) - int(track.phase_step) + _HALF_MS & _TICKS) - _HALF_MS
        gate = 80 + (step_ms >> 7)  # 4.5 cm, and 4 mm/s
        if apart > gate or apart + gate < 0:
            track.restart()
            suspects.append(first)
            continue
        change = apart * int(divergences[key >> 8 << 2 | key & 3])
        track.lag = int(track.lag) + change + (apart << LAG_BITS + 1)
        track.is_paired = True
        if not first.is_paired:
            first.lag = int(first.lag) + change
            first.is_paired = True
    return 0
