"""What goes into a solver, and what comes out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from msfn_cli.arrays import Array, Floats, Ints


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise Σ w|x| + λ Σ v|s| over integer s, where x = t − Bs."""

    boundary: csc_array[np.int8]  # B: a row for each face, a column for each cell.
    t: Ints
    w: Floats
    v: Floats
    max_multiplicity: int | None = None  # A bound on every |x| and |s|.


class Sparse(NamedTuple):
    """The non-zero entries of an integer vector."""

    indices: Array
    values: Array


@dataclass(frozen=True, eq=False)
class Decomposition:
    """t = x + Bs at one λ, with a checked lower bound on what any other s could cost."""

    lam: float
    x: Sparse
    s: Sparse
    denoised_mass: float  # Σ w|x|
    removed_mass: float  # Σ v|s|
    lower_bound: float
    optimal: bool
    solver: str
    proof: str  # "dual" if the bound was checked here, "cbc" if it is CBC's own.
    seconds: float

    @property
    def flat_norm(self) -> float:
        return self.denoised_mass + self.lam * self.removed_mass
