"""Layers of lines from GIS programs, read by pyogrio."""
