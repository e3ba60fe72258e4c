"""Tables, sentences and figures of the exogeneity test."""
