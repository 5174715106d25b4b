"""Names what RTK left out of its fix."""

from collections.abc import Callable, Sequence

from tinyfix.common.gnss import band_kind, band_of, satellite_name, satellite_of, system_of

SYSTEM_NAMES = ("GPS", "GLONASS", "Galileo", "BeiDou", "QZSS", "NavIC")
_BANDS = ("L1 L2 L5", "G1 G2", "E1 E5b E5a E6", "B1I B2I B2a B3I B1C", "L1 L2 L5", "L5")
_FEWEST_EPOCHS = 10  # A signal takes some epochs to join.
_MOSTLY = 0.8
_FEWEST_OF_A_WHOLE = 3  # satellites, for a constellation or a band to be named instead of them


def left_out_finding(unfixed: Sequence[Sequence[int]]) -> list[str]:
    """Each entry has a signal's key, the fixed epochs that had it, and how many of those did without it."""
    judged = {key: left_out > _MOSTLY * epochs for key, epochs, left_out in unfixed if epochs >= _FEWEST_EPOCHS}
    unnamed, names = sorted(key for key, is_left_out in judged.items() if is_left_out), []
    kinds: list[tuple[Callable[[int], int], int, Callable[[int], str]]] = [
        (system_of, _FEWEST_OF_A_WHOLE, lambda key: f"all of {SYSTEM_NAMES[system_of(key)]}"),
        (band_kind, _FEWEST_OF_A_WHOLE, lambda key: f"{SYSTEM_NAMES[system_of(key)]} {_band_name(key)}"),
        (satellite_of, 1, lambda key: satellite_name(satellite_of(key))),
        (int, 1, lambda key: f"{satellite_name(satellite_of(key))} {_band_name(key)}"),
    ]
    for whole_of, fewest, name_of in kinds:
        for key in list(unnamed):
            whole = [other for other in judged if whole_of(other) == whole_of(key)]
            if key in unnamed and all(map(judged.get, whole)) and len(set(map(satellite_of, whole))) >= fewest:
                names.append(name_of(key))
                unnamed = [other for other in unnamed if other not in whole]
    return [f"RTK fixed without {', '.join(names)}, whose phases fit no integers."] if names else []


def _band_name(key: int) -> str:
    return _BANDS[system_of(key)].split()[band_of(key)]
