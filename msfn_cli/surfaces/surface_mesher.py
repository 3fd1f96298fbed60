"""The built-in mesher for surfaces, which takes any triangle soup.

The Delaunay mesh of the vertices is edited until nearly all triangles are faces of it. The others are
carried onto nearby faces. If that moves the surface too far, they are split, and all begins again.
"""

import logging
from itertools import combinations

import numpy as np

from msfn_cli.arrays import Array, Floats, Ints, Mask
from msfn_cli.chains.complex import Complex
from msfn_cli.chains.geometry import volumes
from msfn_cli.chains.simplices import facets, find_simplices, label_rows
from msfn_cli.errors import SolverError
from msfn_cli.surfaces import crossings
from msfn_cli.surfaces.delaunay import ROUNDING, Delaunay
from msfn_cli.surfaces.soup import BOX_CELLS, Embedding, Frame, Soup

# The volume swept in carrying triangles, as a share of the object's; and the change in area.
SWEPT, STRETCHED = 5e-4, 0.01
# Where the surface crosses itself, splitting never ends. These limit the rounds, the points meshed in
# all rounds together, and the points added to a small input.
ROUNDS, WORK, ADDED = 30, 1_500_000, 30_000


def mesh_surfaces(soup: Soup, frame: Frame) -> Embedding:
    """Embed a soup of triangles whose last eight points are the corners of a box."""
    first, most = BOX_CELLS + len(soup.points) - 8, len(soup.points) + max(ADDED, len(soup.points) // 2)
    allowance = SWEPT * _bulk(soup, frame.inward(soup.points))
    work, best = 0, None
    for _ in range(ROUNDS):
        points = frame.inward(soup.points)
        delaunay = Delaunay(points, first)
        soup = soup.merged(delaunay.nearest_vertices(ROUNDING))
        missing = ~delaunay.recover(soup.simplices)
        carried, swept = _carry(delaunay, soup, missing)
        masses = soup.masses(points)
        total = masses.sum() or 1.0
        stretch = abs(carried.masses(points).sum() - masses.sum()) / total
        fault = max(swept.sum() / allowance, stretch / STRETCHED if swept.sum() > 1e-3 * allowance else 0)
        if best is None or fault < best[0]:
            mesh = Complex(soup.points, delaunay.cells())
            altered = float(masses[missing].sum() / total)
            best = fault, Embedding(mesh, carried.chains(), soup.source, "delaunay", altered)
        work += len(points)
        if fault <= 1 or len(points) >= most or work + len(points) > WORK:
            break
        worst = np.argsort(-swept, kind="stable")[: most - len(points)]
        worst = worst[: np.searchsorted(np.cumsum(swept[worst]), 0.95 * swept.sum()) + 1]
        soup = _bisect(soup, points, _edges_to_split(delaunay, soup.simplices[missing][worst]))
        logging.getLogger(__name__).info(
            f"Meshing {len(soup.points):,} points, to follow the surface closely"
        )
    assert best is not None
    return best[1]


def _bulk(soup: Soup, points: Floats) -> float:
    """About the volume of the object: what it encloses, but no less than a thin plate of its area has."""
    points = points - points[soup.simplices[:, 0]].mean(axis=0)
    a, b, c = (points[column] for column in soup.simplices.T)
    cones = np.einsum("ij,ij->i", a, np.cross(b, c)) / 6
    enclosed = np.abs((cones[:, None] * np.sign(soup.coefficients)).sum(axis=0)).max()
    return float(max(enclosed, 1e-4 * volumes(points, soup.simplices).sum() ** 1.5))


def _carry(delaunay: Delaunay, soup: Soup, missing: Mask) -> tuple[Soup, Floats]:
    """The soup on the faces of the mesh, and about the volume that each missing triangle sweeps."""
    if not missing.any():
        return soup, np.zeros(0)
    points = delaunay.mesh.points
    lost = soup.with_simplices(soup.simplices[missing], soup.coefficients[missing])
    loose = _loose_rims(delaunay, lost)
    for seed in range(20):  # Centres in general position nearly always serve at once.
        owners, faces, signs, unsure = _crossed_faces(delaunay, lost.simplices, loose > 0, seed)
        found = soup.with_simplices(faces, lost.coefficients[owners] * signs[:, None])
        changes = [(new - old).boundary() for new, old in zip(found.chains(), lost.chains(), strict=True)]
        if all(unsure[change.simplices].all() for change in changes):
            break
    else:
        raise SolverError(
            "the built-in mesher could not keep the surface's boundary, as parts of it lie within rounding "
            "of each other; merge close vertices, or round the coordinates"
        )
    a, b, c = (points[column] for column in lost.simplices.T)
    normals = np.cross(b - a, c - a)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    heights = np.abs(np.einsum("ijk,ik->ij", points[faces] - a[owners, None], normals[owners])).mean(axis=1)
    swept = np.bincount(owners, heights * volumes(points, faces), len(a)) + 0.01 * loose**3
    simplices = np.concatenate([soup.simplices[~missing], found.simplices])
    coefficients = np.concatenate([soup.coefficients[~missing], found.coefficients])
    return soup.with_simplices(simplices, coefficients), swept


def _loose_rims(delaunay: Delaunay, lost: Soup) -> Floats:
    """For each triangle, the length of its longest edge that bounds a chain and is not in the mesh."""
    rims = np.concatenate([chain.boundary().simplices for chain in lost.chains()])
    edges = facets(lost.simplices)[0]
    is_loose = find_simplices(rims[~delaunay.has(rims)], edges)[0] >= 0
    return np.asarray((volumes(delaunay.mesh.points, edges) * is_loose).reshape(-1, 3).max(axis=1))


def _crossed_faces(
    delaunay: Delaunay, triangles: Ints, loose: Mask, seed: int
) -> tuple[Ints, Ints, Ints, Mask]:
    """Each crossing's triangle, face and sign; and the points at which loose triangles move the boundary."""
    points, cells = delaunay.mesh.points, delaunay.mesh.cells
    weights = np.random.default_rng(seed).uniform(0.9, 1.1, 4) ** (1 + seed)
    unsure = np.zeros(len(points), bool)
    unsure[triangles[loose]] = True
    parts: list[tuple[Array, Array, Array]] = []
    for pairs in delaunay.touching(triangles):
        signs = np.empty((len(pairs), 4), np.int8)
        crossings.cross(points, cells, triangles, pairs, weights, signs)
        row, j = np.nonzero(signs)
        outward = cells[pairs[row, 1:], j[:, None] ^ np.array([1, 2, 3])]
        parts.append((pairs[row, 0], outward, signs[row, j]))
        unsure[cells[pairs[loose[pairs[:, 0]], 1]]] = True
    owners, faces, all_signs = (np.concatenate(part).astype(np.int64) for part in zip(*parts, strict=True))
    return owners, faces, all_signs, unsure


def _edges_to_split(delaunay: Delaunay, triangles: Ints) -> Ints:
    """Of each triangle, the longest edge that is not in the mesh; or if all are, the longest."""
    edges = facets(triangles)[0]
    lengths = volumes(delaunay.mesh.points, edges).reshape(-1, 3)
    ranks = lengths / lengths.max(axis=1, keepdims=True) + ~delaunay.has(edges).reshape(-1, 3)
    chosen = edges[3 * np.arange(len(triangles)) + ranks.argmax(axis=1)]
    return np.asarray(chosen[label_rows(chosen)[1]])


def _bisect(soup: Soup, points: Floats, edges: Ints) -> Soup:
    """Split these edges in the middle, and every triangle that has one, across the longest first."""
    start, lengths = len(soup.points), np.append(volumes(points, edges), -1.0)
    soup = soup.with_points(soup.points[edges].mean(axis=1), edges[:, 0])
    sides = np.array(list(combinations(range(3), 2)))
    triangles, coefficients = soup.simplices.copy(), soup.coefficients
    for _ in range(3):
        which = find_simplices(edges, triangles[:, sides].reshape(-1, 2))[0].reshape(-1, 3)
        rows = np.flatnonzero(which.max(axis=1) >= 0)
        side = lengths[which[rows]].argmax(axis=1)
        halves, middles = triangles[rows], start + which[rows, side]
        triangles[rows, sides[side, 0]] = halves[np.arange(len(rows)), sides[side, 1]] = middles
        triangles = np.concatenate([triangles, halves])
        coefficients = np.concatenate([coefficients, coefficients[rows]])
    return soup.with_simplices(triangles, coefficients)
