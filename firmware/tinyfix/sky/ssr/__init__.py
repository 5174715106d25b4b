"""Corrections in state space, to each satellite's broadcast orbit and clock, and Galileo's message for them."""
