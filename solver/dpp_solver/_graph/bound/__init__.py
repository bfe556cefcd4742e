"""Defenders who give a lower bound long before the search has a proof."""
