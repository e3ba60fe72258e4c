"""When times count as coarse."""

LONG_PERIOD = 0.25  # share of the rows that have their event at one time
