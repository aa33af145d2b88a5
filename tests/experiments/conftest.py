import logging

import dask
import pytest
from distributed import LocalCluster

#: A worker's watching of itself costs as much as the tests' tasks do.
UNWATCHED = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s"}


@pytest.fixture(scope="session")
def local_cluster():
    """Starts so many worker processes, on loopback only."""

    def start(workers):
        return LocalCluster(
            host="127.0.0.1",
            dashboard_address=None,
            n_workers=workers,
            threads_per_worker=1,
            silence_logs=logging.CRITICAL,
        )

    with dask.config.set(UNWATCHED):
        yield start
