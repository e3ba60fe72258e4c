"""Small simulated data sets that the example specs read."""
