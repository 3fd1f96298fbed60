"""Surfaces and curves that are hard to mesh, and the checks that every embedding must pass."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from msfn_cli.chains.chain import Chain
from msfn_cli.chains.complex import as_vector
from msfn_cli.chains.geometry import full_dimensional, signed_volumes, weld

TURN = Rotation.from_rotvec([0.3, 0.7, 1.1]).as_matrix()
PLACES = {
    "as it is": lambda points: points,
    "turned": lambda points: points @ TURN,
    "single precision": lambda points: (points @ TURN).astype(np.float32).astype(float),
    "surveyed": lambda points: points @ TURN + [5e5, 4e6, 100],
    "microns": lambda points: points * 1e-6,
}


def placed(chain, place):
    points = np.pad(chain.points, ((0, 0), (0, 3 - chain.points.shape[1])))
    return Chain(PLACES[place](points), chain.simplices, chain.coefficients)


def together(*chains):
    """The chains on one set of welded points."""
    points = np.concatenate([chain.points for chain in chains])
    starts = np.cumsum([0] + [len(chain.points) for chain in chains])
    first = weld(points)
    return [
        Chain(points, first[c.simplices + s], c.coefficients) for c, s in zip(chains, starts, strict=False)
    ]


def box(size=1.0, at=0.0):
    quads = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
    return Chain(np.array(list(product((0, 1), repeat=3))) * np.array(size) + at, _halves(quads))


def ring(count, radii=1.0):
    angles = np.arange(count) * 2 * np.pi / count
    return np.column_stack([np.cos(angles), np.sin(angles)]) * np.reshape(radii, (-1, 1))


def loop(points):
    order = np.arange(len(points))
    return Chain(points, weld(np.asarray(points, float))[np.column_stack([order, np.roll(order, -1)])])


def prism(outline, height, twist=0.0):
    """A closed prism whose lids are fans, its top turned by an angle."""
    n, i = len(outline), np.arange(len(outline))
    j, base = (i + 1) % n, np.pad(outline, ((0, 0), (0, 1)))
    top = Rotation.from_rotvec([0, 0, twist]).apply(base) + np.array([0, 0, height])
    lids = [np.column_stack([j, i, 0 * i + 2 * n]), np.column_stack([i + n, j + n, 0 * i + 2 * n + 1])]
    walls = _halves(np.column_stack([i, j, j + n, i + n]))
    return Chain(np.vstack([base, top, [0, 0, 0], [0, 0, height]]), np.vstack([walls, *lids]))


def sheet(n):
    i = np.arange(n * n).reshape(n, n)
    quads = np.stack([i[:-1, :-1], i[1:, :-1], i[1:, 1:], i[:-1, 1:]], axis=-1).reshape(-1, 4)
    return Chain(np.pad(np.indices((n, n)).reshape(2, -1).T, ((0, 0), (0, 1))), _halves(quads))


def torus(around, across, noise=0.0):
    """Its quads are planar and cyclic, so without noise the Delaunay mesh is far from unique."""
    (x, y), (r, z) = ring(around).T, ring(across, 0.4).T
    points = np.stack([np.outer(x, 1 + r), np.outer(y, 1 + r), np.outer(0 * x + 1, z)], axis=-1).reshape(
        -1, 3
    )
    i = np.arange(around * across).reshape(around, across)
    quads = np.stack([i, np.roll(i, -1, 0), np.roll(i, (-1, -1), (0, 1)), np.roll(i, -1, 1)], axis=-1)
    return Chain(
        points + np.random.default_rng(0).normal(0, noise, points.shape), _halves(quads.reshape(-1, 4))
    )


def volume(chain):
    a, b, c = (chain.points - chain.points[chain.simplices[0, 0]])[chain.simplices.T]
    return float(np.einsum("ij,ij->i", a, np.cross(b, c)) @ chain.coefficients / 6)


def by_position(chain):
    """The chain as {vertex positions, sorted: coefficient}, whatever its numbering."""
    found = {}
    for simplex, count in zip(chain.simplices, chain.coefficients, strict=True):
        corners = [tuple(point) for point in chain.points[simplex].tolist()]
        swaps = sum(a > b for i, a in enumerate(corners) for b in corners[i + 1 :])
        found[tuple(sorted(corners))] = int(count) * (-1) ** swaps
    return found


def check(embedding, chains):
    """The cells fill a box once, face to face; the chains lie on their faces; closed stays closed."""
    mesh, k = embedding.mesh, embedding.mesh.dimension
    boundary = mesh.boundary(k)
    sums = boundary @ np.ones(len(mesh.cells), int)
    assert np.bincount(boundary.indices).max() <= 2
    assert np.abs(sums).sum() == np.count_nonzero(sums) == (12 if k == 3 else 4)
    if (flat := full_dimensional(mesh.points, k)) is not None:
        sizes, whole = signed_volumes(flat, mesh.cells), np.ptp(flat, axis=0).prod()
        assert sizes.min() > -1e-15 * whole
        assert sizes.sum() == pytest.approx(whole, rel=1e-9)
    assert len(embedding.source) == len(mesh.points)
    for given, found in zip(chains, embedding.chains, strict=True):
        as_vector(mesh, found)
        assert len(given.boundary()) or not len(found.boundary())


def _halves(quads):
    return np.vstack([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
