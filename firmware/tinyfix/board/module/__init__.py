"""Finds the GNSS module, sets it up, and checks what it sends."""
