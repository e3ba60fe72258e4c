"""What both estimators use."""
