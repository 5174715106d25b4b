"""MicroPython with tinyfix frozen in, where its code takes flash instead of heap."""
