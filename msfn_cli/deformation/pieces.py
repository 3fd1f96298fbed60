"""Polyhedral chains held inside the simplices of a mesh."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from msfn_cli.arrays import Array, Floats, Ints
from msfn_cli.chains.geometry import volumes

# A barycentric coordinate below this is rounding error, and the point lies on the face.
ON_FACE = 2.0**-46


@dataclass(frozen=True, eq=False)
class Pieces:
    """Small oriented simplices, each in the barycentric coordinates of the mesh simplex that hosts it."""

    hosts: Ints  # (piece, vertex of the host), ascending.
    corners: Floats  # (piece, corner, vertex of the host)
    coefficients: Ints

    def __len__(self) -> int:
        return len(self.hosts)

    def __getitem__(self, which: Array) -> Pieces:
        return Pieces(self.hosts[which], self.corners[which], self.coefficients[which])

    def tidied(self) -> Pieces:
        """With corners that are all but on a face put on it, and without pieces that repeat a corner."""
        corners = np.where(self.corners < ON_FACE, 0.0, self.corners)
        is_proper = np.ones(len(self), bool)
        for i, j in combinations(range(corners.shape[1]), 2):
            is_proper &= (corners[:, i] != corners[:, j]).any(axis=1)
        return Pieces(self.hosts, corners, self.coefficients)[is_proper]

    def positions(self, points: Floats) -> Floats:
        """The corners in space. A point of a face gets the same bits from every host around it."""
        vertices = points[self.hosts]
        base = np.take_along_axis(vertices, self.corners.argmax(axis=2)[:, :, None], axis=1)
        offset = np.zeros_like(base)
        for j in range(self.hosts.shape[1]):
            offset += self.corners[:, :, j, None] * (vertices[:, None, j] - base)
        return np.asarray(base + offset)

    def masses(self, points: Floats) -> Floats:
        edges = points[self.hosts] - points[self.hosts[:, :1]]
        return np.abs(self.coefficients) * sizes(self.corners @ edges)


def joined(parts: Sequence[Pieces]) -> Pieces:
    return Pieces(
        np.concatenate([part.hosts for part in parts]),
        np.concatenate([part.corners for part in parts]),
        np.concatenate([part.coefficients for part in parts]),
    )


def sizes(corners: Floats) -> Floats:
    """The volumes of simplices that are given by the positions of their corners."""
    count, width, ambient = corners.shape
    return volumes(corners.reshape(-1, ambient), np.arange(count * width).reshape(count, width))


def clip(corners: Floats, columns: Sequence[int]) -> tuple[Floats, Ints]:
    """The parts of simplices where these coordinates are positive, and the simplex that each came from.

    A simplex is halved where one of its edges crosses zero, until none does. Orientation is kept.

    >>> clip(np.array([[[-1.0, 0], [3, 4]]]), [0])[0].tolist()
    [[[0.0, 1.0], [3.0, 4.0]]]
    """
    width = corners.shape[1]
    source = np.flatnonzero(_highest(corners)[:, columns].min(axis=1) > 0)
    corners = corners[source]
    for column in columns:
        done = [(corners[:0], source[:0])]
        while len(corners):
            values = corners[:, :, column]
            reaches_in, reaches_out = _highest(values) > 0, _highest(-values) > 0
            is_inside, crosses = reaches_in & ~reaches_out, reaches_in & reaches_out
            done.append((corners[is_inside], source[is_inside]))
            corners, source, values = corners[crosses], source[crosses], values[crosses]
            rows = np.arange(len(corners)) * width
            inner, outer = rows + values.argmax(axis=1), rows + values.argmin(axis=1)
            halves = np.concatenate([corners, corners]).reshape(-1, corners.shape[2])
            a, b = halves[inner], halves[outer]
            crossing = (a[:, [column]] * b - b[:, [column]] * a) / (a[:, [column]] - b[:, [column]])
            halves[inner], halves[outer + len(corners) * width] = crossing, crossing
            corners, source = halves.reshape(-1, *corners.shape[1:]), np.tile(source, 2)
        corners, source = (np.concatenate(parts) for parts in zip(*done, strict=True))
    return corners, source


def _highest(values: Floats) -> Floats:
    """The maximum over the corners; NumPy's own is slow along so short an axis."""
    result = values[:, 0]
    for corner in range(1, values.shape[1]):
        result = np.maximum(result, values[:, corner])
    return result
