"""RTCM 2.3: ready-made corrections, in and out."""
