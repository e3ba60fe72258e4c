"""Curves from regression models, with a one-step correction for those models' error.

The model and the target are Xu's (2022); the estimator is not. At tau = 0 it is augmented inverse
probability weighting.
"""
