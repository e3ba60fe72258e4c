"""Causal hazard ratios with an instrument, by presmoothing."""
