"""Designs with their true values, and Monte Carlo studies on them."""
