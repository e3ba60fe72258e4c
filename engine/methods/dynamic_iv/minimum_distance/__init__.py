"""The estimator: arrays and options in, dataclasses out. Start at ``estimator.py``."""
