"""Tell a jittery chain from a clean one, in any dimension."""

import numpy as np

from msfn_cli.arrays import Floats
from msfn_cli.chains.chain import Chain
from msfn_cli.chains.geometry import volumes

SLIGHTEST_BEND = 0.02  # About a degree.


def roughness(chain: Chain) -> float:
    """The share of edges whose two ends bend opposite ways.

    Jitter brings it over a half. On a clean shape it is small, as the bending changes sign along lines only.

    >>> zigzag = Chain([[x, x % 2] for x in range(101)], [[x, x + 1] for x in range(100)])
    >>> roughness(zigzag) > 0.9
    True
    """
    if not len(chain) or not chain.dimension:
        return 0.0
    bends = _bends(chain)
    starts, ends = chain.simplices, np.roll(chain.simplices, 1, axis=1)
    opposed = np.einsum("sei,sei->se", bends[starts], bends[ends]) < -(SLIGHTEST_BEND**2)
    weights = np.sqrt(
        volumes(chain.points, chain.simplices)
    )  # Else finely meshed specks would outvote the object.
    return float(opposed.mean(axis=1) @ weights / (weights.sum() or 1))


def _bends(chain: Chain) -> Floats:
    """Mean curvature vectors without a unit: the mass's gradient at each point, over the most it could be."""
    edges = chain.points[chain.simplices[:, 1:]] - chain.points[chain.simplices[:, :1]]
    edges /= np.abs(edges).max() or 1
    gram = edges @ edges.transpose(0, 2, 1)
    gram += (1e-12 * np.trace(gram, axis1=1, axis2=2) + 1e-30)[:, None, None] * np.eye(chain.dimension)
    slopes = np.linalg.solve(gram, edges) * np.sqrt(np.linalg.det(gram))[:, None, None]
    slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
    corners, count = chain.simplices.ravel(), len(chain.points)
    total = np.stack(
        [np.bincount(corners, axis.ravel(), count) for axis in np.moveaxis(slopes, 2, 0)], axis=1
    )
    most = np.bincount(corners, np.linalg.norm(slopes, axis=2).ravel(), count)
    return np.asarray(total / (most[:, None] + 1e-300))
