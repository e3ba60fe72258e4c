"""What the exogeneity tests refuse, and what they warn of."""
