"""The effect of when treatment starts on a censored duration, by an instrument."""
