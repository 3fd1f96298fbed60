"""Costs in the range that general-purpose solvers handle: their tolerances are absolute."""

from typing import NamedTuple

import numpy as np

from msfn_cli.arrays import Floats
from msfn_cli.errors import InputError
from msfn_cli.solvers.problem import Problem


class Costs(NamedTuple):
    faces: Floats  # w, in units of `unit`.
    cells: Floats  # λv, likewise.
    unit: float


def scaled_costs(problem: Problem, lam: float) -> Costs:
    """The costs relative to the chain's mean face, capped where the cap cannot change the answer."""
    unit = problem.mass / max(int(np.abs(problem.t).sum()), 1) or float(problem.w.max(initial=0)) or 1.0
    with np.errstate(over="ignore"):
        faces, cells = problem.w, lam * problem.v
    if problem.allows(problem.t):  # Then s = 0 is feasible, and nothing dearer than it is ever used.
        ceiling = 2 * problem.mass + unit
        faces, cells = np.minimum(faces, ceiling), np.minimum(cells, ceiling)
    elif not np.isfinite(cells).all():
        raise InputError(f"λ = {lam:g} times a cell's volume overflows; use a smaller λ")
    else:
        unit = max(unit, float(cells.max(initial=0)) / 1e6)
    return Costs(faces / unit, cells / unit, unit)


def no_chain_fits(problem: Problem) -> InputError:
    return InputError(
        f"no S keeps every coefficient of X and S within ±{problem.max_multiplicity}, as the chain's own "
        f"reach {np.abs(problem.t).max()}; raise --max-multiplicity or leave it out"
    )


def is_integral(values: Floats) -> bool:
    return bool(np.abs(values - np.rint(values)).max(initial=0) <= 1e-6)
