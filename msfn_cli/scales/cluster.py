"""A sweep's solves on Dask distributed. Importing this module imports Dask."""

import asyncio
import logging
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, KilledWorker, SchedulerPlugin, WorkerPlugin, get_worker

from msfn_cli.errors import InputError, SolverError, warn
from msfn_cli.scales.crew import Crew
from msfn_cli.solvers.problem import Decomposition

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 60


class _Delivery(WorkerPlugin):  # type: ignore[misc]
    """Carries the problem. The scheduler keeps a plugin, and sends it once to each worker, however late."""

    def __init__(self, crew: Crew):
        self.crew = crew

    async def teardown(self, worker: Any) -> None:
        await asyncio.to_thread(self.crew.dismiss)


class _Cleanup(SchedulerPlugin):  # type: ignore[misc]
    """Takes the problem off the cluster when its client leaves, even if the client was killed."""

    def __init__(self, name: str, client: str):
        self.name, self.client = name, client

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.client:
            scheduler.remove_plugin(self.name)
            if self.name in scheduler.worker_plugins:
                scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, self.name)


def _solve(name: str, lam: float) -> Decomposition:
    crew: Crew = get_worker().plugins[name].crew
    return crew.solve(lam)


@contextmanager
def on_cluster(crew: Crew, lambdas: list[float], address: str) -> Iterator[Callable[[], Decomposition]]:
    """Start the solves, and give a function that waits for the next to finish."""
    name = f"msfn-{uuid.uuid4().hex}"
    finished: SimpleQueue[Any] = SimpleQueue()
    with _connect(address) as client:
        logging.getLogger(__name__).info("Sending the problem to the cluster")
        try:
            client.register_plugin(_Cleanup(name, client.id), name=name)
            client.register_plugin(_Delivery(crew), name=name)
        except (ImportError, AttributeError) as error:
            raise SolverError(
                f"the cluster at {address} cannot load msfn ({error}). "
                "Install the same version of msfn for the scheduler and for every worker"
            ) from error
        if not client.nthreads():
            warn(f"the cluster at {address} has no workers; waiting {NO_WORKER_SECONDS} s for one")
        for rank, lam in enumerate(lambdas):
            future = client.submit(_solve, name, lam, key=(name, rank), priority=-rank, fifo_timeout="1h")
            future.add_done_callback(finished.put)
        yield lambda: _next_finished(client, finished, address)


def _connect(address: str) -> Any:
    if not address.strip():  # Given no address, Dask would start a cluster of its own.
        raise InputError("the scheduler's address is empty; it should look like tcp://HOST:8786")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{address!r} is not a scheduler's address ({error}); it should look like tcp://HOST:8786"
        ) from error
    except OSError as error:
        raise SolverError(
            f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s. "
            "Check the address, start one with `dask scheduler`, or use --jobs"
        ) from error


def _next_finished(client: Any, finished: SimpleQueue[Any], address: str) -> Decomposition:
    last_staffed = time.monotonic()
    try:
        while time.monotonic() - last_staffed < NO_WORKER_SECONDS:
            try:
                result: Decomposition = finished.get(timeout=1).result()
                return result
            except Empty:
                if client.nthreads():
                    last_staffed = time.monotonic()
    except KilledWorker as error:
        raise SolverError(
            f"several workers at {address} died on the same solve; give each worker more memory"
        ) from error
    except (CancelledError, OSError) as error:
        raise SolverError(f"lost the Dask scheduler at {address}; restart it and run again") from error
    raise SolverError(
        f"the cluster at {address} has had no workers for {NO_WORKER_SECONDS} s; "
        f"start some with `dask worker {address}`"
    )
