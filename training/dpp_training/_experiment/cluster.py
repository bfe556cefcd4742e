"""A client of a Dask cluster."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dask
from distributed import Client, LocalCluster

from dpp_env import InputError

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 10


@contextmanager
def connected(scheduler: str | None, workers: int) -> Iterator[Client]:
    """Join the cluster at this address, which stays up, or start one for the block."""
    with ExitStack() as stack:
        if scheduler is None:
            scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            try:
                cluster = stack.enter_context(local_cluster(workers, stack.enter_context(scratch)))
            except RuntimeError as error:
                if "Nanny" not in str(error):  # Dask's name for what starts a worker.
                    raise
                raise InputError(
                    "the workers ended as they started. Each imports the running script, so it must"
                    ' be a file, and call run_experiment under `if __name__ == "__main__":`'
                ) from None
            yield stack.enter_context(Client(cluster, set_as_default=False))
            return
        try:
            client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {scheduler!r}: {error}") from error
        yield stack.enter_context(client)


@contextmanager
def local_cluster(workers: int, scratch: str) -> Iterator[LocalCluster]:
    """Dask runs whatever it is sent, so every port, its status pages' too, is on loopback."""
    # Only the dashboard reads the profiler, which takes time from training.
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=None,
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            local_directory=scratch,
            memory_limit=None,
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster
