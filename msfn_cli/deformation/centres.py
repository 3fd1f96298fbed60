"""Points from which to retract a simplex onto its boundary."""

import numpy as np

from msfn_cli.arrays import Floats
from msfn_cli.deformation.determinants import determinant

CANDIDATES = 8
# In a simplex thinner than this, as inradius over diameter, the ball is too small to dodge rounding error.
THIN = 1e-6


def candidate_centres(vertices: Floats, random: np.random.Generator) -> Floats:
    """Points of the ball with the centre and half the radius of each simplex's inscribed ball.

    The result is barycentric, by (candidate, simplex, vertex). The first is near the middle; the others
    are near the rim in opposite pairs, so that a flat piece of the chain has some on either side.
    """
    count, dimension = len(vertices), vertices.shape[1] - 1
    edges = np.linalg.qr((vertices[:, 1:] - vertices[:, :1]).transpose(0, 2, 1), mode="r")
    lengths = np.linalg.norm(edges, axis=1).max(axis=1)
    edges /= np.where(lengths > 0, lengths, 1)[:, None, None]
    normals = _facet_normals(edges)
    areas = np.linalg.norm(normals, axis=2)

    directions = random.normal(size=(CANDIDATES // 2, count, dimension))
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    offsets = np.concatenate([directions, -directions]) * random.uniform(0.45, 0.5, (CANDIDATES, count, 1))
    offsets[0] *= 0.01
    centres = areas + np.einsum("cnj,nij->cni", offsets, normals)

    is_thin = np.abs(np.linalg.det(edges)) <= THIN * areas.sum(axis=1)
    shape = centres[:, is_thin].shape
    centres[:, is_thin] = centres[:, is_thin] * random.uniform(0.9, 1.1, shape) + THIN**3
    centres[:, is_thin] += (
        THIN * random.uniform(0.5, 1, shape) * centres[:, is_thin].sum(axis=2, keepdims=True)
    )
    return np.asarray(centres / centres.sum(axis=2, keepdims=True))


def _facet_normals(edges: Floats) -> Floats:
    """For each facet, a normal as long as it is large. They are cofactors, which flat simplices have too."""
    count, size = edges.shape[:2]
    normals = np.ones((count, size + 1, size))
    for i, j in np.ndindex(size, size) if size > 1 else ():
        minor = [
            [edges[:, row, column] for column in range(size) if column != i]
            for row in range(size)
            if row != j
        ]
        normals[:, i + 1, j] = (-1) ** (i + j) * determinant(minor)
    normals[:, 0] = -normals[:, 1:].sum(axis=1)
    return normals
