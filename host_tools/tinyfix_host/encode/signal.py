"""One measurement, as the encoders take it."""

from typing import NamedTuple

from tinyfix.common.gnss import LIGHT_M_S, band_of, carrier_half_khz, system_of_satellite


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
    rinex_code: str = ""  # such as 1C, if it came from RINEX

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_S / (
            500 * carrier_half_khz(system_of_satellite(self.satellite), band_of(self.signal), self.glonass_channel)
        )
