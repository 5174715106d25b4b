"""From measurements to a checked position. Knows no protocol."""
