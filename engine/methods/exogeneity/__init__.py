"""Is treatment endogenous at all? A rank test for censored durations."""
