"""What is refused before estimating, and what is warned of afterwards."""
