"""Carrier-phase positioning and heading. Nothing here is loaded unless a setting asks for it."""
