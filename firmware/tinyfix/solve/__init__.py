"""Estimation alone: least squares, RAIM and the navigation filter. Rows go in, and a solution comes out."""
