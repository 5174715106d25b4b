"""Pseudorange corrections from a base, and the checks of that base."""
