"""Writes UBX, RTCM and navigation messages."""
