"""Precise orbits and clocks, as a source of corrections."""
