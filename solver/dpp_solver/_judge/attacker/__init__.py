"""Scoring an Attacker."""
