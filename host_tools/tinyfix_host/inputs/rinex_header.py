"""What the header of a RINEX observation file says, as later headers and event records amend it."""

from tinyfix.common.gnss import GLONASS

from ..geodesy import Vector, shifted, to_geodetic
from .rinex import RinexFile, number

_HIGHEST_M = 2e4


class ObservationHeader:
    def __init__(self, file: RinexFile) -> None:
        self.types: dict[str, list[str]] = {}  # by system letter; version 2 has one list, under ""
        self.scales: dict[tuple[str, str], int] = {}  # by letter and type; "" is every type
        self.glonass_channels: dict[int, int] = {}
        self.time_scale = {"R": "GLO", "C": "BDT"}.get(file.system_letter, "GPS")
        self.antenna_type = ""
        self._is_modern = file.version >= 3
        self.marker_m: Vector | None = None
        self.antenna_m: Vector | None = 0.0, 0.0, 0.0  # up, east and north of the marker
        self.amend(file.header)

    def amend(self, lines: list[tuple[str, str]]) -> None:
        letter, scale = "", 1
        for label, content in lines:
            if label in ("SYS / # / OBS TYPES", "# / TYPES OF OBSERV"):
                if content[:6].strip():
                    letter = content[0].upper() if self._is_modern else ""
                    self.types[letter] = []
                self.types.setdefault(letter, []).extend(content[6:].upper().split())
            elif label == "SYS / SCALE FACTOR":
                if content[1:6].strip().isdigit():
                    letter, scale = content[0].upper(), int(content[1:6]) or 1
                self.scales |= {(letter, name): scale for name in content[10:].upper().split() or [""]}
            elif label == "GLONASS SLOT / FRQ #":
                self._read_channels(content)
            elif label == "APPROX POSITION XYZ":
                self.marker_m = _triple(content)
            elif label == "ANTENNA: DELTA H/E/N":
                self.antenna_m = _triple(content)
            elif label == "ANT # / TYPE":
                self.antenna_type = " ".join(content[20:40].split())
            elif label == "TIME OF FIRST OBS":
                self.time_scale = content[48:51].strip() or self.time_scale

    def antenna_height_m(self) -> float:
        return self.antenna_m[0] if self.antenna_m else 0.0

    def antenna_position(self) -> Vector | None:
        """The marker plus the antenna's offset from it. None if that is not on Earth."""
        if not (self.marker_m and self.antenna_m):
            return None
        up_m, east_m, north_m = self.antenna_m
        is_on_earth = abs(to_geodetic(self.marker_m)[2]) <= _HIGHEST_M
        return shifted(self.marker_m, (east_m, north_m, up_m)) if is_on_earth else None

    def _read_channels(self, content: str) -> None:
        for at in range(4, 60, 7):
            prn, channel = content[at + 1 : at + 3].strip(), content[at + 3 : at + 6].strip()
            if prn.isdigit() and channel in map(str, range(-7, 7)):
                self.glonass_channels[GLONASS << 6 | int(prn)] = int(channel)


def _triple(content: str) -> Vector | None:
    """Three fields of 14 columns, which may be blank or touch. Three numbers that were typed freely also serve."""
    words = content.split()
    for fields in ([words] if len(words) == 3 else []) + [[content[at : at + 14] for at in (0, 14, 28)]]:
        try:
            first, second, third = map(number, fields)
        except ValueError:
            continue
        return first, second, third
    return None
