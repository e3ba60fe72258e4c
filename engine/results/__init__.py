"""``Result``, and how its tables, figures and sentences are described."""
