"""What goes into a solver, and what comes out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from msfn_cli.arrays import Array, Floats, Ints, plain


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise Σ w|x| + λ Σ v|s| over integer s, where x = t − Bs."""

    boundary: csc_array[np.int8]  # B: a row for each face, a column for each cell.
    t: Ints
    w: Floats
    v: Floats
    max_multiplicity: int | None = None  # A bound on every |x| and |s|.

    @cached_property
    def chain(self) -> Sparse:
        """The non-zero entries of t."""
        return Sparse.of(self.t)

    @cached_property
    def mass(self) -> float:
        """M(T), which is the cost of s = 0."""
        return self.chain.mass(self.w)

    def columns(self) -> tuple[Array, Array, Array]:
        """B for kernels: where each cell's entries start, their faces and their signs."""
        B = self.boundary
        return plain(B.indptr, np.int32), plain(B.indices, np.int32), plain(B.data, np.int8)

    def allows(self, coefficients: Array) -> bool:
        """Whether these coefficients keep within the bound on multiplicities."""
        return self.max_multiplicity is None or np.abs(coefficients).max(initial=0) <= self.max_multiplicity


class Claim(NamedTuple):
    """What a solver says it found, before any of it is checked."""

    s: Ints | None = None
    phi: Floats | None = None  # The dual solution: a value on each face.
    fractional: bool = False  # The relaxation's optimum was not integral.
    searched: bool = False  # Branch and bound ran to its end.


class Sparse(NamedTuple):
    """The non-zero entries of an integer vector."""

    indices: Array
    values: Array

    @staticmethod
    def of(vector: Ints) -> Sparse:
        indices = np.flatnonzero(vector != 0)
        return Sparse(indices, vector[indices])

    def mass(self, weights: Floats) -> float:
        return float((weights[self.indices] * np.abs(self.values)).sum())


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
