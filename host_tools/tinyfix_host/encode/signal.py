"""One measurement, as the encoders take it."""

from typing import NamedTuple

from tinyfix.gnss import LIGHT_M_S, carrier_half_khz


class Signal(NamedTuple):
    satellite: int
    signal: int  # a band, plus PRECISE for a P code
    code_m: float
    phase_cycles: float | None = None
    doppler_hz: float | None = None
    cn0_dbhz: float = 0.0
    lock_ms: int = 64500
    half_cycle_unknown: bool = False
    glonass_channel: int = 0

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_S / (500 * carrier_half_khz(self.satellite >> 6, self.signal & 3, self.glonass_channel))
