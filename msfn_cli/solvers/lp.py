"""The linear relaxation, on HiGHS."""

import threading
from concurrent.futures import Future, wait
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from msfn_cli.errors import SolverError
from msfn_cli.solvers.clock import Clock
from msfn_cli.solvers.costs import is_integral, no_chain_fits, scaled_costs
from msfn_cli.solvers.problem import Claim, Problem

_OPTIMAL, _STOPPED, _INFEASIBLE = 0, 1, 2


def solve(problem: Problem, lam: float, clock: Clock) -> Claim:
    """The relaxation's dual solution, and its s if that is integral."""
    costs = scaled_costs(problem, lam)
    m, n = problem.boundary.shape
    identity = sparse.eye_array(m)
    answer = _interruptible_linprog(
        clock,
        c=np.concatenate([costs.faces, costs.faces, costs.cells, costs.cells]),
        A_eq=sparse.hstack([identity, -identity, problem.boundary, -problem.boundary], format="csc"),
        b_eq=problem.t,
        bounds=(0, problem.max_multiplicity),
        method="highs-ds",  # The simplex method ends at a vertex, which is where integrality is promised.
        options={"time_limit": max(clock.remaining, 0), "dual_feasibility_tolerance": 1e-10},
    )
    if answer is None or answer.status == _STOPPED:
        return Claim()
    if answer.status == _INFEASIBLE:
        raise no_chain_fits(problem)
    if answer.status != _OPTIMAL:
        raise SolverError(f"HiGHS failed at λ = {lam:g} ({answer.message}); try --solver cbc")
    s = answer.x[2 * m : 2 * m + n] - answer.x[2 * m + n :]
    phi = answer.eqlin.marginals * costs.unit
    return Claim(np.rint(s).astype(np.int64), phi) if is_integral(s) else Claim(None, phi, fractional=True)


def _interruptible_linprog(clock: Clock, **arguments: Any) -> Any:
    """SciPy cannot interrupt HiGHS, so it runs in a thread that the caller may walk away from."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(linprog(**arguments))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not wait([future], timeout=0.05).done:
        if clock.cancelled.is_set():
            return None
    return future.result()
