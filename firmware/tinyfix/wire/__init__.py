"""Bytes on the wire: framing, UBX and RTCM in, NMEA and MAVLink out. Knows no geometry."""
