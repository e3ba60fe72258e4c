"""Statistics that more than one method needs. Each exists once."""
