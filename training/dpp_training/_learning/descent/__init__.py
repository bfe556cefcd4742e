"""Exploitability descent: each side learns against a smoothed best response to itself."""
