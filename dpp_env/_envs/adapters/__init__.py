"""The environment for PettingZoo, Gymnasium and Stable-Baselines3."""
