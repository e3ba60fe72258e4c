"""Bounds on treatment effects when censoring may depend on the outcome (Xu 2022)."""
