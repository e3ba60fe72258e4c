"""Result folders: their contents, how they are written, and how they are compared."""
