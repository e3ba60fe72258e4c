"""The spec language: pydantic models and the YAML loader."""
