"""Scoring a Defender."""
