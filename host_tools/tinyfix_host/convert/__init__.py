"""Any log, written as RINEX 3."""
