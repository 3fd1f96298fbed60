"""Meshes and chains for the deformation tests, and a check of the theorem that shares no code with it."""

from itertools import combinations_with_replacement, permutations
from math import factorial

import numpy as np
from scipy.spatial import ConvexHull, Delaunay

from msfn_cli.chains.chain import Chain
from msfn_cli.chains.complex import Complex, as_vector
from msfn_cli.deformation.bounds import bounds
from msfn_cli.deformation.deform import deform
from msfn_cli.deformation.refine import refine


def grid(n, p):
    """The unit cube in n^p cubes of p! simplices, of both orientations."""
    points = np.array(list(np.ndindex(*[n + 1] * p)))
    strides = (n + 1) ** np.arange(p)[::-1]
    starts = points[(points < n).all(axis=1)] @ strides
    paths = [np.cumsum([0, *strides[list(order)]]) for order in permutations(range(p))]
    return Complex(points / n, np.concatenate([starts[:, None] + path for path in paths]))


def delaunay(points):
    return Complex(points, Delaunay(points).simplices)


def scattered(random, count, p):
    """A Delaunay mesh of the unit cube."""
    return delaunay(np.concatenate([grid(1, p).points, random.random((count, p))]))


def random_chain(random, points, d, count=5):
    simplices = [random.choice(len(points), d + 1, replace=False) for _ in range(count)]
    return Chain(points, simplices, random.choice([-3, -1, 1, 1, 2], count))


def random_mesh_chain(random, mesh, d, count=6):
    simplices = mesh.simplices(d)
    return Chain(mesh.points, random.choice(simplices, count), random.choice([-2, -1, 1, 3], count))


def subdivided(chain, factor=3):
    """The same current, made of simplices that no mesh of the old ones has."""
    return refine(Complex(chain.points, chain.simplices), factor).carry(chain)


def sphere(count=200, radius=0.37):
    height = np.linspace(-1, 1, count + 2)[1:-1]
    angle, ring = np.arange(count) * np.pi * (3 - 5**0.5), np.sqrt(1 - height**2)
    points = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    triangles = ConvexHull(points).simplices
    return Chain(0.5 + radius * points, triangles, np.sign(np.linalg.det(points[triangles])))


def polyline(points):
    return Chain(points, np.column_stack([np.arange(len(points) - 1), np.arange(1, len(points))]))


def helix(count=200):
    t = np.linspace(0, 1, count)
    return polyline(
        np.column_stack([0.5 + 0.33 * np.cos(19 * t), 0.5 + 0.33 * np.sin(19 * t), 0.1 + 0.8 * t])
    )


def integral(points, chain, linear, power, covectors):
    """∫ linear(x)^power · covectors[0] ∧ covectors[1] ∧ … over the chain, in closed form."""
    corners, k = points[chain.simplices], chain.dimension
    values = corners @ linear[1:] + linear[0]
    terms = sum(values[:, list(c)].prod(axis=1) for c in combinations_with_replacement(range(k + 1), power))
    wedges = np.linalg.det((corners[:, 1:] - corners[:, :1]) @ covectors.T)
    return (chain.coefficients * terms * wedges).sum() * factorial(power) / factorial(power + k)


def residual(T, P, Q, R):
    """The largest ∫(T − P − Q) ω − ∫R dω over some random polynomial forms, in the units of T's box."""
    random, d = np.random.default_rng(0), T.dimension
    origin = T.points.mean(axis=0)
    unit = np.ptp(np.concatenate([T.points, P.points[P.simplices.ravel()]]), axis=0).max() or 1
    worst = 0.0
    for power in (1, 2, 3):
        linear, covectors = random.normal(size=len(origin) + 1), random.normal(size=(d, len(origin)))
        t, p, q = (integral((c.points - origin) / unit, c, linear, power, covectors) for c in (T, P, Q))
        r = integral((R.points - origin) / unit, R, linear, power - 1, np.vstack([linear[1:], covectors]))
        worst = max(worst, abs(t - p - q - power * r))
    return worst


def checked(chain, mesh, tolerance=1e-10):
    """The deformation, once it has passed everything that the theorem says."""
    result = deform(chain, mesh)
    as_vector(mesh, result.P)
    assert residual(chain, result.P, result.Q, result.R) < tolerance
    limits = bounds(mesh, chain.dimension).limits(result.T)
    assert result.P.mass <= limits["P"]
    assert result.P.boundary().mass <= limits["boundary_P"]
    assert result.Q.mass <= limits["Q"]
    assert result.R.mass <= limits["R"]
    return result
