"""Base mode."""
