"""The nearest points of simplices, in barycentric coordinates."""

from itertools import combinations

import numpy as np

from msfn_cli.arrays import Floats


def projected(corners: Floats, vertices: Floats) -> tuple[Floats, Floats]:
    """Barycentric coordinates of the points' feet in a face's plane, and how steeply each one changes."""
    inverse = np.linalg.pinv(vertices[:, 1:] - vertices[:, :1])
    gradients = np.concatenate([-inverse.sum(axis=2, keepdims=True), inverse], axis=2)
    inside = (corners - vertices[:, :1]) @ gradients
    inside[:, :, 0] += 1
    return inside, np.linalg.norm(gradients, axis=1)


def closest(corners: Floats, vertices: Floats) -> tuple[Floats, Floats]:
    """The nearest point of a face to each point, and the distance: the best foot on any of its own faces."""
    width = vertices.shape[1]
    best, distances = np.zeros((*corners.shape[:2], width)), np.full(corners.shape[:2], np.inf)
    for size in range(1, width + 1):
        for subset in map(list, combinations(range(width), size)):
            inside = np.zeros_like(best)
            inside[:, :, subset] = projected(corners, vertices[:, subset])[0].clip(0)
            inside /= inside.sum(axis=2, keepdims=True)
            gaps = np.linalg.norm(inside @ (vertices - vertices[:, :1]) - (corners - vertices[:, :1]), axis=2)
            is_closer = gaps < distances
            best[is_closer], distances[is_closer] = inside[is_closer], gaps[is_closer]
    return best, distances
