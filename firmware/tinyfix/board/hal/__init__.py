"""The UARTs, the console, the LED and the watchdog."""
