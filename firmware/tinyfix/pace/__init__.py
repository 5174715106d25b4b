"""When the slow steps run, and the limits of time and heap."""
