"""A rover and a base in double precision. It shares no orbit code with the firmware."""
