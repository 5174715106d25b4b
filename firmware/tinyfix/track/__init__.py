"""One receiver's signals: continuity, cycle slips, the Hatch filter and the choice of satellites."""
