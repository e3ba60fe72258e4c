"""What is refused before estimating, and what the user is warned of afterwards."""
