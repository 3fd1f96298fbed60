"""Compiled loops that carry triangles onto a mesh of which they are not faces.

Join the centres of neighbouring cells through the centre of the face between them. A triangle gives each
face the sign with which it crosses that path. This map commutes with ∂, and fixes the mesh's own faces.
"""

from math import sqrt

import numpy as np

from msfn_cli.arrays import Array, Floats
from msfn_cli.compiled import kernel

Point = tuple[float, float, float]


@kernel
def touching(
    points: Floats, cells: Array, twins: Array, triangles: Array, seeds: Array, stamps: Array, pairs: Array
) -> tuple[int, int]:
    """List (triangle, cell) for every cell that a triangle may touch, spreading from a cell that it does.

    `stamps` starts full of −1. Says how many triangles were finished, and in how many rows of `pairs`.
    """
    count = 0
    for i in range(len(triangles)):
        a, b, c = _at(points, triangles[i, 0]), _at(points, triangles[i, 1]), _at(points, triangles[i, 2])
        first = head = count
        pairs[count, 0], pairs[count, 1], stamps[seeds[i]] = i, seeds[i], i
        count += 1
        while head < count:
            if count + 5 > len(pairs):
                return i, first
            for j in range(4):
                cell = twins[4 * pairs[head, 1] + j] >> 2
                if cell < 0 or stamps[cell] == i:
                    continue
                stamps[cell] = i
                p, q = _at(points, cells[cell, 0]), _at(points, cells[cell, 1])
                r, s = _at(points, cells[cell, 2]), _at(points, cells[cell, 3])
                if not _apart(a, b, c, p, q, r, s):
                    pairs[count, 0], pairs[count, 1] = i, cell
                    count += 1
            head += 1
    return len(triangles), count


@kernel
def cross(
    points: Floats, cells: Array, triangles: Array, pairs: Array, weights: Floats, signs: Array
) -> None:
    """For each pair and each face of its cell, the sign with which the path to it crosses the triangle.

    Triangles have ascending vertices, and centres are weighted means of ascending vertices, so that all
    who share an edge or a centre round alike.
    """
    for k in range(len(pairs)):
        i, cell = pairs[k, 0], pairs[k, 1]
        a, b, c = _at(points, triangles[i, 0]), _at(points, triangles[i, 1]), _at(points, triangles[i, 2])
        normal = _cross(_from(a, b), _from(a, c))
        start = _centre(points, cells, cell, np.int64(-1), weights)
        starts_above = _dot(normal, _from(a, start)) > 0
        for j in range(4):
            end = _centre(points, cells, cell, np.int64(cells[cell, j]), weights)
            signs[k, j] = 0
            if (_dot(normal, _from(a, end)) > 0) != starts_above:
                path, u, v, w = _from(start, end), _from(end, a), _from(end, b), _from(end, c)
                ab = _dot(path, _cross(u, _from(a, b))) > 0
                bc = _dot(path, _cross(v, _from(b, c))) > 0
                ac = _dot(path, _cross(w, _from(a, c))) > 0
                if ab == bc and ab != ac:
                    signs[k, j] = 1 if ab else -1


@kernel
def _centre(points: Floats, cells: Array, cell: int, without: int, weights: Floats) -> Point:
    x = y = z = total = 0.0
    last = -1
    for rank in range(4 if without < 0 else 3):
        least = len(points)
        for j in range(4):
            if last < cells[cell, j] < least and cells[cell, j] != without:
                least = cells[cell, j]
        weight, last = weights[rank], least
        x, y, z = x + weight * points[last, 0], y + weight * points[last, 1], z + weight * points[last, 2]
        total += weight
    return x / total, y / total, z / total


@kernel
def _apart(a: Point, b: Point, c: Point, p: Point, q: Point, r: Point, s: Point) -> bool:
    """Whether a plane clearly separates the triangle abc from the cell pqrs."""
    a, b, c, q, r, s = _from(p, a), _from(p, b), _from(p, c), _from(p, q), _from(p, r), _from(p, s)
    qr, qs = _from(q, r), _from(q, s)
    for axis in (_cross(_from(a, b), _from(a, c)), _cross(q, r), _cross(q, s), _cross(r, s), _cross(qr, qs)):
        if _separates(axis, a, b, c, q, r, s):
            return True
    for side in (_from(a, b), _from(b, c), _from(a, c)):
        for edge in (q, r, s, qr, qs, _from(r, s)):
            if _separates(_cross(side, edge), a, b, c, q, r, s):
                return True
    return False


@kernel
def _separates(axis: Point, a: Point, b: Point, c: Point, q: Point, r: Point, s: Point) -> bool:
    u, v, w, x, y, z = (
        _dot(axis, a),
        _dot(axis, b),
        _dot(axis, c),
        _dot(axis, q),
        _dot(axis, r),
        _dot(axis, s),
    )
    gap = max(min(u, v, w) - max(0.0, x, y, z), min(0.0, x, y, z) - max(u, v, w))
    return gap > 0 and gap > 1e-12 * sqrt(_dot(axis, axis))


@kernel
def _at(points: Floats, i: int) -> Point:
    return points[i, 0], points[i, 1], points[i, 2]


@kernel
def _from(o: Point, p: Point) -> Point:
    return p[0] - o[0], p[1] - o[1], p[2] - o[2]


@kernel
def _dot(u: Point, v: Point) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@kernel
def _cross(u: Point, v: Point) -> Point:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]
