"""Navigation messages, orbits, satellite clocks and the atmosphere. Knows no protocol."""
