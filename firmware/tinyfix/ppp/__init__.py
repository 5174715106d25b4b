"""Precise point positioning: float ambiguities of one receiver, with precise orbits and clocks."""
