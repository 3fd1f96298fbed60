"""The linear relaxation, on HiGHS."""

import threading
from concurrent.futures import Future, wait
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from msfn_cli.arrays import Mask
from msfn_cli.errors import SolverError
from msfn_cli.solvers.clock import Clock
from msfn_cli.solvers.costs import Costs, is_integral, no_chain_fits, scaled_costs
from msfn_cli.solvers.problem import Claim, Problem

_OPTIMAL, _STOPPED, _INFEASIBLE = 0, 1, 2
# Each local round starts from nothing, so past these limits one solve of the whole mesh is cheaper.
_LOCAL_ROUNDS, _LOCAL_SHARE = 8, 0.1


def solve(problem: Problem, lam: float, clock: Clock) -> Claim:
    """The relaxation's dual solution, and its s if that is integral.

    At a large λ only cells near the chain matter. So those are tried first, with φ = 0 elsewhere, and more
    are let in wherever that φ breaks its constraint. A φ that breaks none is optimal for the whole mesh.
    """
    costs, B = scaled_costs(problem, lam), problem.boundary
    incidence, in_chain = abs(B).astype(np.float32), problem.t != 0
    cells, best = in_chain @ incidence > 0, Claim()
    for _ in range(_LOCAL_ROUNDS if problem.max_multiplicity is None else 0):
        if cells.mean() > _LOCAL_SHARE:
            break
        claim = _solve_on(problem, costs, cells, in_chain | (np.asarray(incidence @ cells) > 0), clock)
        if claim.phi is None:
            return best
        wanted = ~cells & (np.abs(np.asarray(claim.phi @ B)) > (costs.cells + 1e-12) * costs.unit)
        if not wanted.any():
            return claim
        best = claim._replace(fractional=False)
        for _ring in range(3):
            wanted = (np.asarray(incidence @ wanted) > 0) @ incidence > 0
        cells |= wanted
    claim = _solve_on(problem, costs, np.ones_like(cells), np.ones_like(in_chain), clock)
    return best if claim.phi is None else claim


def _solve_on(problem: Problem, costs: Costs, cells: Mask, faces: Mask, clock: Clock) -> Claim:
    """Minimise w·(x⁺ + x⁻) + λv·(s⁺ + s⁻) subject to x⁺ − x⁻ + B(s⁺ − s⁻) = t, on a part of the mesh."""
    B, w, lambda_v = problem.boundary[:, cells][faces], costs.faces[faces], costs.cells[cells]
    identity = sparse.eye_array(len(w))
    answer = _interruptible_linprog(
        clock,
        c=np.concatenate([w, w, lambda_v, lambda_v]),
        A_eq=sparse.hstack([identity, -identity, B, -B], format="csc"),
        b_eq=problem.t[faces],
        bounds=(0, problem.max_multiplicity),
        method="highs-ds",  # The simplex method ends at a vertex, which is where integrality is promised.
        # Presolve finds nothing to remove here, and takes longer than an easy solve.
        options={
            "time_limit": max(clock.remaining, 0),
            "dual_feasibility_tolerance": 1e-10,
            "presolve": False,
        },
    )
    if answer is None or answer.status == _STOPPED:
        return Claim()
    if answer.status == _INFEASIBLE:
        raise no_chain_fits(problem)
    if answer.status != _OPTIMAL:
        raise SolverError(f"HiGHS failed ({answer.message}); try --solver cbc")
    s, phi = np.zeros(len(cells)), np.zeros(len(faces))
    s[cells] = np.subtract(*answer.x[2 * len(w) :].reshape(2, -1))
    phi[faces] = answer.eqlin.marginals * costs.unit
    return Claim(np.rint(s).astype(np.int64), phi) if is_integral(s) else Claim(None, phi, fractional=True)


def _interruptible_linprog(clock: Clock, **arguments: Any) -> Any:
    """SciPy cannot interrupt HiGHS, so it runs in a thread that the caller may walk away from."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(linprog(**arguments))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, name="HiGHS", daemon=True).start()
    while not wait([future], timeout=0.05).done:
        if clock.cancelled.is_set():
            return None
    return future.result()
