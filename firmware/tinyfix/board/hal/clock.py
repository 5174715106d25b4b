"""The processor's clock."""

import sys
import time

import machine

from ...common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

# An RP2040 is rated for 133 MHz at its usual 1.10 V, and for 200 MHz at 1.15 V.
_RP2040_USUAL_MOST_MHZ = const(133)
_RP2040_VREG = const(0x40064000)
_ENABLED_AT_1150_MV = const(0xC1)
_SETTLING_MS = const(2)
_ticks: "Any" = time


def set_clock(cpu_mhz: int, problems: list[str]) -> None:
    """Before any UART opens, since its divider may follow the clock."""
    try:
        if cpu_mhz > _RP2040_USUAL_MOST_MHZ and "RP2040" in sys.implementation._machine:
            machine.mem32[_RP2040_VREG] = _ENABLED_AT_1150_MV
            _ticks.sleep_ms(_SETTLING_MS)
        machine.freq(1000000 * cpu_mhz)
    except (ValueError, OSError) as error:
        problems.append("cpu_mhz = %d is refused: %s" % (cpu_mhz, error))
