"""A GNSS positioning engine for MicroPython. Start at `tinyfix.engine.Engine`."""

__version__ = "1.0.0"
