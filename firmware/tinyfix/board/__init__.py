"""Everything that touches hardware: UARTs, the main loop, receiver set-up, NTRIP."""
