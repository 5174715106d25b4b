"""Corrections from SBAS."""
