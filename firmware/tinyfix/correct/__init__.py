"""The sources of pseudorange corrections, behind the one interface of `sources`."""
