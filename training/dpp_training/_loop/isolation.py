"""The process's global state, as a learner finds it."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch

_globals_in_use = threading.RLock()


@contextmanager
def isolated(seed: int) -> Iterator[None]:
    """Seed the global generators, and set torch up for small networks.

    The caller gets all of it back as it was.
    """
    distribution = torch.distributions.Distribution
    with _globals_in_use, torch.random.fork_rng(devices=[]):
        states = random.getstate(), np.random.get_state()  # noqa: NPY002
        threads, validating = torch.get_num_threads(), distribution._validate_args
        try:
            random.seed(seed)
            np.random.seed(seed)  # noqa: NPY002
            torch.manual_seed(seed)
            torch.set_num_threads(1)
            distribution.set_default_validate_args(False)
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])  # noqa: NPY002
            torch.set_num_threads(threads)
            distribution.set_default_validate_args(validating)
