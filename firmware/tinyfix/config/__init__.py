"""The table of settings, and its checks."""
