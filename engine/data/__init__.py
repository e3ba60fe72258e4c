"""Readers, column typing and validation: from a file to typed samples."""
