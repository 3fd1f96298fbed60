"""One problem at many scales, on local threads or on a cluster."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from queue import SimpleQueue

from msfn_cli.errors import InputError
from msfn_cli.scales.crew import Crew
from msfn_cli.solvers.problem import Decomposition, Problem


def sweep(
    problem: Problem,
    lambdas: Iterable[float],
    *,
    method: str = "auto",
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Generator[Decomposition, None, None]:
    """Solve once at each distinct λ, and yield the answers as they finish.

    The solves run on `jobs` threads, or on the workers of the Dask scheduler at an address.
    Closing the generator aborts those that are left.
    """
    if jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}")
    # The proof for one λ is a feasible start for any larger one.
    ascending = sorted({float(lam) for lam in lambdas})
    crew = Crew(problem, method, time_limit)
    if scheduler is None:
        workers = _on_threads(crew, ascending, jobs)
    elif find_spec("distributed"):
        from msfn_cli.scales.cluster import on_cluster

        workers = on_cluster(crew, ascending, scheduler)
    else:
        raise InputError("--scheduler needs Dask: run `pip install distributed`, or use --jobs")
    with workers as next_finished:
        for _ in ascending:
            yield next_finished()


@contextmanager
def _on_threads(crew: Crew, lambdas: list[float], jobs: int) -> Iterator[Callable[[], Decomposition]]:
    waiting = deque(lambdas)
    finished: SimpleQueue[Decomposition | BaseException] = SimpleQueue()

    def work() -> None:
        with suppress(IndexError):
            while True:
                lam = waiting.popleft()
                try:
                    finished.put(crew.solve(lam))
                except BaseException as error:
                    finished.put(error)
                    return

    def next_finished() -> Decomposition:
        outcome = finished.get()
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    try:
        for _ in range(min(jobs, len(lambdas))):
            # Unlike an executor's threads, a daemon stuck in HiGHS does not hold up the exit.
            threading.Thread(target=work, daemon=True).start()
        yield next_finished
    finally:
        waiting.clear()
        crew.dismiss()
