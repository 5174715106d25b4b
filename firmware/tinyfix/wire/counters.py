"""Counts by their public names. A board's main loop has no use for the names, and never loads them."""

from ..common.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from ..track.receiver import Receiver
    from .stream import Stream


def count_input(rover: "Stream", corrections: "Stream", at_rover: "Receiver", at_base: "Receiver") -> dict[str, int]:
    return {
        "epochs": rover.sink.epochs,
        "dropped_epochs": rover.sink.skipped_epochs,
        "timeless_epochs": rover.sink.timeless_epochs,
        "leaping_epochs": rover.sink.leaping_epochs,
        "rover_mistimed_epochs": _count_mistimed(rover),
        "correction_mistimed_epochs": _count_mistimed(corrections),
        "rover_frames": rover.framer.sound,
        "rover_damaged": rover.count_damaged(),
        "correction_epochs": corrections.sink.epochs,
        "correction_frames": corrections.framer.sound,
        "correction_damaged": corrections.count_damaged(),
        "rover_signals": at_rover.signals,
        "rover_smoothed_signals": at_rover.smoothed_signals,
        "correction_signals": at_base.signals,
        "correction_smoothed_signals": at_base.smoothed_signals,
        "ephemerides": len(rover.sink.store.by_satellite),
    }


def count_left_out(backward_epochs: int, satellites: int, bands_shed: int, satellites_shed: int) -> dict[str, int]:
    return {
        "backward_epochs": backward_epochs,
        "satellites_left_out": satellites,
        "bands_shed": bands_shed,
        "satellites_shed": satellites_shed,
    }


def _count_mistimed(stream: "Stream") -> int:
    return stream.rtcm3.tags.outvoted if stream.rtcm3 else 0
