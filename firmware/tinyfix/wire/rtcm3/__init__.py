"""RTCM 3: observations, ephemerides and the station's position."""
