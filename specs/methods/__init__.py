"""One spec model per method."""
