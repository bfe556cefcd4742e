"""The small linear programs of the search."""
