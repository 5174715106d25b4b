"""Alarms for jamming and spoofing."""
