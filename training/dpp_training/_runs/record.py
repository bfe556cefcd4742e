"""One line of a run's log."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Record:
    """The agents at one checkpoint, in the game's cost units.

    A figure is None if its side is not trained, or if it needs a value that is not known.
    """

    steps: int
    """Actions taken so far by each side; by the slower one, if they differ."""
    seconds: float
    """Training time so far."""
    attacker_cost: float | None = None
    """What the Attacker pays against a best response: at least the value."""
    defender_guarantee: float | None = None
    """What a best response pays against the Defender: at most the value. It is exact."""
    attacker_exploitability: float | None = None
    """`attacker_cost` less the value."""
    defender_exploitability: float | None = None
    """The value less `defender_guarantee`."""
    nash_conv: float | None = None
    """`attacker_cost` less `defender_guarantee`, which needs no value."""
    voi: float | None = None
    """The Attacker's value of information."""
    rod: float | None = None
    """The Attacker's risk of deception."""
    kind: str = "exact"
    """Of `attacker_cost` and what follows from it: "exact", "estimate" or "upper bound"."""
    standard_error: float | None = None
    """Of `attacker_cost`, if it is an estimate."""
    value_lower: float | None = None
    """If the value is not known: the greatest lower bound on it, from the solve or a Defender."""
    value_upper: float | None = None
    """The least upper bound likewise, from the solve or an Attacker that was judged exactly."""
