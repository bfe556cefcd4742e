"""The plans that a search starts from."""
