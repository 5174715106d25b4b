"""The `tinyfix` command: host tools around the firmware."""
