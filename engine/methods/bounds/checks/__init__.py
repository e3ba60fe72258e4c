"""Refusals before estimating, and warnings after."""
