"""Tracks as CSV, GPX and KML, written as the epochs come. Only GPX lacks an IMU's estimates."""

import math
from collections.abc import Sequence
from html import escape
from typing import BinaryIO

from .datum import Datum
from .nmea_log import KIND_COLOURS, KIND_NAMES, Epoch

_CSV_DECIMALS = {
    "latitude_deg": 9,
    "longitude_deg": 9,
    "height_m": 4,
    "altitude_m": 3,
    "quality": 0,
    "satellites": 0,
    "sigma_h_m": 4,
    "sigma_v_m": 4,
    "protection_h_m": 1,
    "protection_v_m": 1,
    "speed_m_s": 3,
    "course_deg": 1,
    "correction_age_s": 1,
    "heading_deg": 2,
    "roll_deg": 2,
    "pitch_deg": 2,
}


class CsvTrack:
    def __init__(self, file: BinaryIO, datum: Datum) -> None:
        self._file, self._datum = file, datum
        titles = ["utc", "utc_s_of_day", *_CSV_DECIMALS, "base_x_m", "base_y_m", "base_z_m", "geoid"]
        file.write(",".join(titles + ["easting", "northing"] * bool(datum.crs_name)).encode() + b"\n")

    def add(self, epoch: Epoch) -> None:
        if epoch.is_valid or epoch.is_inertial:
            values = ((getattr(epoch, name), decimals) for name, decimals in _CSV_DECIMALS.items())
            cells = ["" if math.isnan(value) else f"{value:.{decimals}f}" for value, decimals in values]
            cells += [*([f"{axis:.4f}" for axis in epoch.base_m] or ["", "", ""]), self._datum.geoid_label]
            cells += [f"{each:.4f}" for each in self._datum.projected(epoch.latitude_deg, epoch.longitude_deg)]
            self._file.write(",".join([epoch.iso_time, f"{epoch.day_s:.3f}", *cells]).encode() + b"\n")

    def close(self, warnings: Sequence[str]) -> None:
        self._file.flush()


class GpxTrack:
    def __init__(self, file: BinaryIO, datum: Datum) -> None:
        self._file = file
        self._was_valid = False
        file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
        file.write(b'<gpx version="1.1" creator="tinyfix" xmlns="http://www.topografix.com/GPX/1/1"><trk>\n')
        file.write(f"<desc>{_altitude_note(datum)}</desc>\n".encode())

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

    def close(self, warnings: Sequence[str]) -> None:
        self.add(Epoch())
        self._file.write(b"</trk></gpx>\n")


class KmlTrack:
    """A line for each stretch of one kind of fix, in that kind's colour."""

    def __init__(self, file: BinaryIO, datum: Datum) -> None:
        self._file = file
        self._kind = self._points = 0
        self._last = b""
        file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n')
        file.write(f"<description>{_altitude_note(datum)}</description>\n".encode())
        for kind, colour in KIND_COLOURS.items():
            line = f"<color>ff{colour[5:]}{colour[3:5]}{colour[1:3]}</color><width>3</width>"
            file.write(f'<Style id="quality{kind}"><LineStyle>{line}</LineStyle></Style>\n'.encode())

    def add(self, epoch: Epoch) -> None:
        kind = epoch.kind if epoch.is_valid or epoch.is_inertial else 0
        if self._kind and kind != self._kind:
            self._file.write(self._last * (self._points < 2) + b"</coordinates></LineString></Placemark>\n")
        if kind and kind != self._kind:
            self._points = 0
            self._file.write(
                f"<Placemark><name>{KIND_NAMES[kind]} {epoch.iso_time}</name>"
                f"<styleUrl>#quality{kind}</styleUrl>"
                "<LineString><altitudeMode>absolute</altitudeMode><coordinates>\n".encode()
            )
        if kind:
            self._last = f"{epoch.longitude_deg:.9f},{epoch.latitude_deg:.9f},{epoch.altitude_m:.3f}\n".encode()
            self._file.write(self._last)
            self._points += 1
        self._kind = kind

    def close(self, warnings: Sequence[str]) -> None:
        self.add(Epoch())
        self._file.write(b"</Document></kml>\n")


def _altitude_note(datum: Datum) -> str:
    return escape(f"Altitudes are above {datum.geoid_name}.")
