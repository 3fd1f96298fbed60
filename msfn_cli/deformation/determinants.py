"""Determinants of points in general position: the sign always right, the value right to 12 digits."""

from itertools import combinations

import numpy as np

from msfn_cli.arrays import Array, Floats, Ints
from msfn_cli.chains.simplices import label_rows

GRID = 100  # Coordinates are read to this many binary places,
NOISE = 40  # and this many random ones follow: enough to break every tie, too few for a double to show.
TRUSTED = 2.0**-11  # A determinant this far below the product of its rows' lengths has lost too many digits.


class Determinants:
    """The orientation of q + 1 points in ℝ^q, whose coordinates are at most 1 in size.

    Each point is moved by a fixed amount far below rounding error, so no three are ever in line.

    >>> line = Determinants(np.array([[0.0, 0], [0.25, 0.25], [0.5, 0.5], [0, 1]]))
    >>> [f"{abs(value):.9f}" if value else "zero" for value in line(np.array([[0, 1, 3], [0, 1, 2]]))]
    ['0.250000000', '0.000000000']
    """

    def __init__(self, points: Floats):
        self._columns = np.ascontiguousarray(points.T)
        self._noise = np.random.default_rng(0).integers(2**NOISE, size=self._columns.shape)

    def __call__(self, rows: Ints) -> Floats:
        """det(x₁ − x₀, …, x_q − x₀) for each row of point numbers. Equal rows give equal bits."""
        edges = _edges(self._columns, rows)
        values = np.asarray(determinant(edges))
        lengths = [np.sqrt(sum(x * x for x in edge)) + 2.0 ** (50 - GRID) for edge in edges]
        doubtful = np.flatnonzero(np.abs(values) <= TRUSTED * np.prod(lengths, axis=0))
        if len(doubtful):
            labels, first = label_rows(rows[doubtful])
            values[doubtful] = self._exact(rows[doubtful[first]])[labels]
        return values

    def _exact(self, rows: Ints) -> Floats:
        used, local = np.unique(rows, return_inverse=True)
        whole = np.frompyfunc(int, 1, 1)(np.ldexp(self._columns[:, used], GRID + NOISE))
        edges = _edges(whole + self._noise[:, used].astype(object), local.reshape(rows.shape))
        return np.asarray(determinant(edges) / 2 ** ((GRID + NOISE) * len(edges)), np.float64)


def determinant(matrix: list[list[Array]]) -> Array:
    """The determinant of a small matrix of arrays, by minors, so that integers stay integers."""
    minors: dict[tuple[int, ...], Array] = {(j,): entry for j, entry in enumerate(matrix[-1])}
    for size, row in enumerate(matrix[-2::-1], 2):
        smaller, minors = minors, {}
        for columns in combinations(range(len(matrix)), size):
            total = row[columns[0]] * smaller[columns[1:]]
            for j in range(1, size):
                term = row[columns[j]] * smaller[columns[:j] + columns[j + 1 :]]
                total = total - term if j % 2 else total + term
            minors[columns] = total
    return minors[tuple(range(len(matrix)))]


def _edges(columns: Array, rows: Array) -> list[list[Array]]:
    corners = [[np.take(axis, vertices) for axis in columns] for vertices in np.ascontiguousarray(rows.T)]
    return [[x - origin for x, origin in zip(corner, corners[0], strict=True)] for corner in corners[1:]]
