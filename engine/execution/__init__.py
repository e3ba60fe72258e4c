"""Cores and progress. Nothing here can change a result."""
