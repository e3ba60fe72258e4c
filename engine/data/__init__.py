"""Readers, column typing and validation: from a file to typed samples."""

from .loading import load_dataset

__all__ = ["load_dataset"]
