"""The navigation filter, and the measured motion that carries it."""
