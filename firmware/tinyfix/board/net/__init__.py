"""Corrections over Wi-Fi."""
