"""Tracks as CSV and GPX, written as the epochs come. Only valid fixes are in them."""

import math
from typing import BinaryIO

from .nmea_log import Epoch

_CSV_DECIMALS = {
    "latitude_deg": 9,
    "longitude_deg": 9,
    "height_m": 3,
    "altitude_m": 3,
    "quality": 0,
    "satellites": 0,
    "sigma_h_m": 2,
    "sigma_v_m": 2,
    "protection_h_m": 1,
    "protection_v_m": 1,
    "speed_m_s": 3,
    "course_deg": 1,
    "correction_age_s": 1,
}


class CsvTrack:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        file.write(",".join(["utc", "utc_s_of_day", *_CSV_DECIMALS]).encode() + b"\n")

    def add(self, epoch: Epoch) -> None:
        if epoch.is_valid:
            values = ((getattr(epoch, name), decimals) for name, decimals in _CSV_DECIMALS.items())
            cells = ("" if math.isnan(value) else f"{value:.{decimals}f}" for value, decimals in values)
            self._file.write(",".join([epoch.iso_time, f"{epoch.day_s:.2f}", *cells]).encode() + b"\n")

    def close(self) -> None:
        self._file.flush()


class GpxTrack:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._was_valid = False
        file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
        file.write(b'<gpx version="1.1" creator="tinyfix" xmlns="http://www.topografix.com/GPX/1/1"><trk>\n')

    def add(self, epoch: Epoch) -> None:
        if epoch.is_valid != self._was_valid:  # an outage ends a segment
            self._file.write(b"<trkseg>\n" if epoch.is_valid else b"</trkseg>\n")
            self._was_valid = epoch.is_valid
        if epoch.is_valid:
            time = f"<time>{epoch.iso_time}</time>" if epoch.date else ""
            self._file.write(
                f'<trkpt lat="{epoch.latitude_deg:.9f}" lon="{epoch.longitude_deg:.9f}">'
                f"<ele>{epoch.altitude_m:.3f}</ele>"
                f"{time}<fix>{'dgps' if epoch.quality != 1 else '3d'}</fix><sat>{epoch.satellites}</sat>"
                f"<hdop>{epoch.dops[1]}</hdop></trkpt>\n".encode()
            )

    def close(self) -> None:
        self.add(Epoch())
        self._file.write(b"</trk></gpx>\n")
