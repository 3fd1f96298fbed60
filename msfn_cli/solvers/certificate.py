"""Lower bounds from dual solutions. This shares no code with the solvers, and trusts nothing they say.

If |φ| ≤ w and |Bᵀφ| ≤ λv, then for every s and x = t − Bs,

    t·φ = x·φ + s·Bᵀφ ≤ Σ w|x| + λ Σ v|s|.
"""

import numpy as np

from msfn_cli.arrays import Floats
from msfn_cli.solvers.problem import Problem

# How far rounding may carry Bᵀφ past λv, relative to the cell's perimeter: λv itself may be 0.
SLACK = 1e-9


def lower_bound(problem: Problem, lam: float, phi: Floats) -> float:
    """A value that no s can beat, from any φ. A φ that breaks its constraints proves less."""
    if phi.shape != problem.w.shape or not np.isfinite(phi).all():
        return 0.0
    if problem.max_multiplicity is not None:
        return _bound_with_penalties(problem, lam, phi, problem.max_multiplicity)
    phi = np.clip(phi, -problem.w, problem.w)
    load = np.abs(phi @ problem.boundary)
    with np.errstate(over="ignore"):
        capacity = lam * problem.v
    over = np.flatnonzero(load > capacity)
    perimeters = abs(problem.boundary[:, over]).T @ problem.w
    allowed = capacity[over] + SLACK * perimeters + np.finfo(float).eps * problem.mass
    # Shrinking φ as a whole mends what the slack does not cover.
    shrink = float((allowed / load[over]).min(initial=1.0))
    support = np.flatnonzero(problem.t)
    return max(0.0, shrink * float((problem.t[support] * phi[support]).sum()))


def closes_gap(problem: Problem, value: float, bound: float) -> bool:
    """Whether the bound proves the value optimal."""
    return value - bound <= 1e-7 * value + 1e-12 * problem.mass


def _bound_with_penalties(problem: Problem, lam: float, phi: Floats, limit: int) -> float:
    """With |x|, |s| ≤ N, each unit by which φ breaks a constraint costs at most N."""
    with np.errstate(over="ignore"):
        on_cells = np.maximum(np.abs(phi @ problem.boundary) - lam * problem.v, 0).sum()
    on_faces = np.maximum(np.abs(phi) - problem.w, 0).sum()
    return max(0.0, float((problem.t * phi).sum() - limit * (on_faces + on_cells)))
