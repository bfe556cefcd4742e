"""A reader for each map format."""
