"""What each command does. ``cli.main`` imports one of these only when it is called."""
