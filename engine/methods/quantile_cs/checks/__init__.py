"""Refusals before anything is estimated, and warnings about what was found."""
