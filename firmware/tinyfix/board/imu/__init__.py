"""The inertial sensor on a board: its chips, and the times of their samples."""
