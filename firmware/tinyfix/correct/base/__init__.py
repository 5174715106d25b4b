"""Corrections from one base: its observations, or its RTCM 2 messages."""
