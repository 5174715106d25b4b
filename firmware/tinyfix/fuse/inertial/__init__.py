"""Inertial navigation. The frames are the anchor's east, north and up, and the vehicle's forward, right and down."""
