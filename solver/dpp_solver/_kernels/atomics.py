"""A number that two threads share, at the front of an array. Compiled, each access is atomic."""

from dpp_env._base import Ints


def watch(signal: Ints) -> int:
    """Read the number, and see all that its writer did before."""
    return int(signal[0])


def publish(signal: Ints, value: int) -> None:
    signal[0] = value


def exchange_if(signal: Ints, expected: int, value: int) -> bool:
    """Write the number only if it is as expected. Returns whether it was."""
    found = bool(signal[0] == expected)
    if found:
        signal[0] = value
    return found
