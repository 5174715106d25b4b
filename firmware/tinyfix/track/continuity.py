"""Takes each measurement in, and decides whether its phase has held since the last one.

This is viper, in which ints have 32 bits and `int(x)` unboxes one. The same source runs as plain Python.
"""

from ..common.compat import const, micropython
from ..common.gnss import NO_RATE, PHASE_SIGMA_AT, TICK_BITS, TICKS_PER_M, VARIANT_AT, band_of, key_of, wrap_ticks
from ..common.gpstime import WEEK_MS
from .signal import PAIRED

_LONGEST_GAP_MS = const(65000)  # Beyond this, a lock time proves nothing.
_LONGEST_DOPPLER_MS = const(12000)  # Over a longer step, two Dopplers say too little of the way between.
_LONGEST_CLOCK_STEP_MS = const(2)  # A longer one would overflow 32 bits of ticks.


@micropython.viper
def observe(
    receiver, satellite: int, signal: int, code_ms: int, code: int, phase: int, doppler: int, cn0: int, lock_ms: int
) -> int:
    """Messages round lock times down, by up to a half. `lock_ms` is the longest that the true one can be."""
    key = key_of(satellite, band_of(signal))
    time_ms = int(receiver.time_ms)
    track = receiver.tracks.get(key)
    if not track:
        track = receiver.start_track(key)
        if not track:
            return 0
    step_ms = time_ms - int(track.seen_ms)
    if step_ms == 0:
        return 0
    if step_ms < 0:
        step_ms += int(WEEK_MS)
    old_signal = int(track.signal)
    changes = signal ^ old_signal
    if changes >> int(VARIANT_AT) and step_ms == int(receiver.incumbent_step_ms):
        receiver.rivals.append((satellite, signal, code_ms, code, phase, doppler, cn0, lock_ms))
        return 0
    no_rate = int(NO_RATE)
    if doppler != no_rate and receiver.doppler_is_inverted:
        doppler = 0 - doppler
    old_phase = int(track.phase)
    old_lock_ms = int(track.lock_ms)
    whole_step_ms = code_ms - int(track.code_ms)
    track.code_step = code - int(track.code) + (whole_step_ms << int(TICK_BITS)) if old_signal >= 0 else 0
    if (
        changes & ~(int(PAIRED) | 15 << int(PHASE_SIGMA_AT))
        or (phase | old_phase) < 0
        or lock_ms < old_lock_ms
        or lock_ms < step_ms + (old_lock_ms >> 1)
        or whole_step_ms > _LONGEST_CLOCK_STEP_MS
        or whole_step_ms + _LONGEST_CLOCK_STEP_MS < 0
        or step_ms > _LONGEST_GAP_MS
        or not receiver.window_ms
    ):
        track.step_ms = 0
        if track.smoothed_ms:
            track.restart()
    else:
        phase_step = int(wrap_ticks(phase - old_phase))
        track.step_ms = step_ms
        track.phase_step = phase_step
        old_doppler = int(track.doppler)
        if doppler != no_rate and old_doppler != no_rate and step_ms <= _LONGEST_DOPPLER_MS:
            # This is the mean Doppler times the step: 125 * 16 is twice 1000 ms, in an order that fits 32 bits.
            stray = phase_step - ((doppler + old_doppler) // 125 * step_ms >> 4)
            if stray > int(TICKS_PER_M) or stray + int(TICKS_PER_M) < 0:
                receiver.doppler_strays.append((track, stray))
    track.signal = signal
    track.seen_ms = time_ms
    track.lock_ms = lock_ms
    track.code_ms = code_ms
    track.code = code
    track.phase = phase
    track.doppler = doppler
    track.cn0_dbhz = cn0
    (receiver.further if band_of(signal) else receiver.seen).append(track)
    return 1
