"""A GNSS positioning engine for MicroPython. Start at `tinyfix.engine.Engine`."""

__version__ = "1.1.0"
