"""How much memory is left for tables and searches."""

from contextlib import suppress
from pathlib import Path

from .errors import LimitError


def free_memory() -> float:
    """The bytes that this process may still use: the least of the machine's, its container's and
    its own limits."""
    import psutil

    process = psutil.Process()
    free = float(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):
        free = min(
            free, int(Path("/sys/fs/cgroup/memory.max").read_text()) - process.memory_info().rss
        )
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) >= 0:
        free = min(free, cap - process.memory_info().vms)
    return free


def require_memory(size: int) -> None:
    """Refuse tables of `size` bytes if they would not fit."""
    if size > 1e8 and size > free_memory() / 2:
        raise LimitError(
            f"the environment's tables need {size / 1e9:.1f} GB, more than half the free memory"
        )
