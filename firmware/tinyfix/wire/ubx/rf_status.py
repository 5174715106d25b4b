"""What a u-blox itself says of jamming and spoofing, in MON-HW, MON-RF and NAV-STATUS."""

from ...common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable

    OnUbx = Callable[[int, int, Callable[[bytearray, int, int], None]], None]

_NAV_CLASS = const(0x01)
_MON_CLASS = const(0x0A)
_STATUS = const(0x03)
_HW = const(0x09)
_RF = const(0x38)
_ID_BEFORE_PAYLOAD = const(3)
# Each state has two bits, of which the upper says "warning" or worse. These are its place and its mask.
_SPOOFING_AT = const(7)
_SPOOFED = const(0x10)
_HW_FLAGS_AT = const(22)
_HW_JAMMED = const(0x08)
_RF_FLAGS_AT = const(5)
_RF_JAMMED = const(0x02)
_RF_BLOCK_BYTES = const(24)  # There is one for each band.


def listen_for_rf_status(on_ubx: "OnUbx", take_warning: "Callable[[bool], None]") -> None:
    """`take_warning` is told whether a warning is of spoofing, and not of jamming."""

    def read(buffer: bytearray, at: int, end: int) -> None:
        message_id = buffer[at - _ID_BEFORE_PAYLOAD]
        first, mask = (_RF_FLAGS_AT, _RF_JAMMED) if message_id == _RF else (_HW_FLAGS_AT, _HW_JAMMED)
        if message_id == _STATUS:
            first, mask = _SPOOFING_AT, _SPOOFED
        for flags_at in range(at + first, end, _RF_BLOCK_BYTES if message_id == _RF else end):
            if buffer[flags_at] & mask:
                take_warning(message_id == _STATUS)

    on_ubx(_NAV_CLASS, _STATUS, read)
    on_ubx(_MON_CLASS, _HW, read)
    on_ubx(_MON_CLASS, _RF, read)
