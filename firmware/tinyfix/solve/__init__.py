"""Least squares and RAIM. Rows go in, and a solution comes out."""
