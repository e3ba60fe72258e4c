"""What the two exogeneity tests have in common."""
