"""The algorithms, by name. Each path names a module whose `LEARNERS` lists its parts."""

DEFAULT = "exploitability-descent"
FIXED_OPPONENT = "fixed-opponent"

ALGORITHMS = (DEFAULT, "fictitious-play", FIXED_OPPONENT, "magnetic-mirror-descent", "self-play")
"""The names that `Settings.algorithm` takes."""

IMPORT_PATHS = {
    name: f"dpp_training._learning.algorithms.{name.replace('-', '_')}" for name in ALGORITHMS
}
