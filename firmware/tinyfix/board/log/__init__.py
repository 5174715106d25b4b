"""The log that a board keeps, and the state for its warm start."""
