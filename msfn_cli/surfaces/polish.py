"""Remove jitter by moving points, which the flat norm never does."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from msfn_cli.chains.chain import Chain, distinct_chain, with_positive_coefficients
from msfn_cli.errors import InputError

MAX_STRENGTH = 20.0


@dataclass(frozen=True, eq=False)
class Polished:
    chain: Chain  # The same simplices and point numbers, on moved points.
    strength: float


def check_polishable(dimension: int, ambient_dimension: int, strength: float | None = None) -> None:
    """Refuse what `polish` would refuse, before any work is done."""
    if (dimension, ambient_dimension) != (2, 3):
        raise InputError(
            f"only surfaces in space can be polished, and this is a {dimension}-chain in "
            f"{ambient_dimension} dimensions; leave out --polish"
        )
    if strength is not None and not 0 <= strength <= MAX_STRENGTH:
        raise InputError(f"the polish strength must be from 0 to {MAX_STRENGTH:g}, not {strength:g}")


def polish(chain: Chain, strength: float | None = None) -> Polished:
    """Smooth the normals over about `strength` edges, but not across creases, and fit the points to them."""
    check_polishable(chain.dimension, chain.points.shape[1], strength)
    strength = 2.0 if strength is None else strength
    if not len(chain) or not strength:
        return Polished(chain, 0.0)
    faces, points = with_positive_coefficients(chain).simplices, chain.points.copy()
    star = csr_array(
        (np.ones(faces.size), (faces.ravel(), np.arange(faces.size) // 3)), (len(points), len(faces))
    )
    near = (star.T @ star).tocoo()
    normals = np.cross(points[faces[:, 1]] - points[faces[:, 0]], points[faces[:, 2]] - points[faces[:, 0]])
    for _ in range(int(2 * strength**2) + 1):
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
        near.data = np.exp(-4 * ((normals[near.row] - normals[near.col]) ** 2).sum(axis=1))
        normals = near @ normals
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    degree = np.maximum(star.sum(axis=1), 1)[:, None]
    for _ in range(10):
        gaps = ((points[faces].mean(axis=1, keepdims=True) - points[faces]) * normals[:, None]).sum(axis=2)
        np.add.at(points, faces, gaps[..., None] * normals[:, None] / degree[faces])
    return Polished(distinct_chain(points, chain.simplices, chain.coefficients), strength)
