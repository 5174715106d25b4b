"""Replay and the benchmark, on whatever runtime this is."""
