"""Corrections interpolated from several stations."""
