"""One receiver's signals: continuity, cycle slips, the Hatch filter, and the rover's view of the sky."""
