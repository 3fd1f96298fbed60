"""How regular a mesh is, and what the deformation theorem then promises."""

from dataclasses import dataclass
from itertools import combinations
from math import comb, gamma, inf, pi

import numpy as np

from msfn_cli.arrays import Floats
from msfn_cli.chains.chain import Chain
from msfn_cli.chains.complex import Complex
from msfn_cli.chains.geometry import volumes
from msfn_cli.errors import InputError

WORST = 5
FLAT = 2.0**-51  # A cell whose inradius is below this share of its diameter has no volume but rounding error.


@dataclass(frozen=True)
class Factors:
    """The coefficients of a deformation theorem, with Δ multiplied in.

    M(P) ≤ mass·M(T) + mass_from_boundary·M(∂T)
    M(∂P) ≤ boundary_mass·M(∂T)
    F₁(T, P) ≤ distance·M(T) + distance_from_boundary·M(∂T)
    """

    mass: float
    mass_from_boundary: float
    boundary_mass: float
    distance: float
    distance_from_boundary: float


@dataclass(frozen=True)
class CellShape:
    cell: int
    kappa1: float
    kappa2: float


@dataclass(frozen=True)
class Bounds:
    """The largest D·P/V(B), D/r and D over the cells, where B is the ball of half the inradius, r.

    If any cell is flat, κ1, κ2 and the factors are infinite.
    """

    kappa1: float
    kappa2: float
    delta: float
    flat_cells: int
    worst_cells: tuple[CellShape, ...]
    simplicial: Factors
    sullivan: Factors | None  # His formula does not cover 0-chains.

    @property
    def theta(self) -> float:
        return self.kappa1 + self.kappa2

    def limits(self, chain: Chain) -> dict[str, float]:
        """The most mass that P, ∂P, Q and R can have when this chain is deformed."""
        factors, mass, boundary_mass = self.simplicial, chain.mass, chain.boundary().mass

        def times(factor: float, amount: float) -> float:
            return factor * amount if amount else 0.0

        return {
            "P": times(factors.mass, mass) + times(factors.mass_from_boundary, boundary_mass),
            "boundary_P": times(factors.boundary_mass, boundary_mass),
            "Q": times(factors.distance_from_boundary, boundary_mass),
            "R": times(factors.distance, mass),
        }


def bounds(mesh: Complex, d: int) -> Bounds:
    """The mesh's regularity, and the paper's and Sullivan's bounds for deforming d-chains onto it.

    >>> regular = Complex([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], [[0, 1, 2, 3]])
    >>> round(bounds(regular, 2).simplicial.mass), round(bounds(regular, 2).sullivan.mass)
    (1595, 118098)
    """
    p = mesh.dimension
    if not len(mesh.cells):
        raise InputError("the mesh has no cells to measure")
    if not 0 <= d < p:
        raise InputError(
            f"the chain's dimension must be at least 0 and below the mesh's, which is {p}, not {d}"
        )
    kappa1, kappa2, diameters = _shapes(mesh)
    worst = np.argsort(-(kappa1 + kappa2), kind="stable")[:WORST]
    delta = float(diameters.max())
    with np.errstate(over="ignore", invalid="ignore"):
        simplicial = _simplicial(p, d, kappa1.max() + kappa2.max(), delta)
        sullivan = _sullivan(p, d, kappa2.max() / 2, delta) if d else None
    return Bounds(
        kappa1=float(kappa1.max()),
        kappa2=float(kappa2.max()),
        delta=delta,
        flat_cells=int(np.isinf(kappa2).sum()),
        worst_cells=tuple(CellShape(int(cell), float(kappa1[cell]), float(kappa2[cell])) for cell in worst),
        simplicial=simplicial,
        sullivan=sullivan,
    )


def _shapes(mesh: Complex) -> tuple[Floats, Floats, Floats]:
    """κ1, κ2 and the diameter of each cell. Its faces are never worse than it is."""
    p, cells = mesh.dimension, mesh.cells
    unit = 2.0 ** np.frexp(np.ptp(mesh.points, axis=0).max())[1]  # Powers of huge or tiny lengths overflow.
    points = mesh.points / unit
    diameters = np.max([volumes(points, cells[:, edge]) for edge in combinations(range(p + 1), 2)], axis=0)
    perimeters = np.sum([volumes(points, np.delete(cells, j, axis=1)) for j in range(p + 1)], axis=0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        radii = p * volumes(points, cells) / perimeters / 2
        kappa2 = diameters / radii
        kappa1 = perimeters / diameters ** (p - 1) * kappa2**p / (pi ** (p / 2) / gamma(p / 2 + 1))
    is_solid = 2 * radii > FLAT * diameters
    return np.where(is_solid, kappa1, inf), np.where(is_solid, kappa2, inf), diameters * unit


def _simplicial(p: int, d: int, theta: np.float64, delta: float) -> Factors:
    if d == 0:  # A point keeps its mass, and goes at most Δ in each of its p steps.
        return Factors(1.0, 0.0, 1.0, p * delta, 0.0)
    step = 4 * theta
    mass = step ** (p - d)
    return Factors(
        *map(float, (mass, delta * mass * step, mass * step, delta * mass, delta * mass * (1 + step)))
    )


def _sullivan(p: int, d: int, kappa2: np.float64, delta: float) -> Factors:
    """Here κ2 is taken with the whole inradius, as in the paper's Table 1."""
    steps, ratio = p - d + 1, (d + 1) / (2 * d) * kappa2
    mass = float(comb(p, d) * (2 * d * ratio ** (d + 1)) ** steps)
    boundary_mass = float(comb(p, d - 1) * (2 * d * ratio**d) ** steps)
    return Factors(mass, 0.0, boundary_mass, steps * delta * mass, steps * delta * boundary_mass)
