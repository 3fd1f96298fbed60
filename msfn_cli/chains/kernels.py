"""Compiled versions of the loops that dominate on large meshes."""

import numpy as np

from msfn_cli.arrays import Array, Floats, Ints
from msfn_cli.compiled import kernel


@kernel
def label_rows(rows: Array, table: Array, labels: Array, first: Array) -> int:
    """Number the distinct rows in order of appearance, through a hash table that starts full of -1."""
    mask, count = len(table) - 1, 0
    for i in range(len(rows)):
        key = np.uint64(0)
        for j in range(rows.shape[1]):
            key = (key + np.uint64(rows[i, j])) * np.uint64(0x9E3779B97F4A7C15)
            key ^= key >> np.uint64(32)
        slot = np.int64(key >> np.uint64(1)) & mask
        while True:
            other = table[slot]
            if other < 0:
                table[slot], first[count], labels[i] = i, i, count
                count += 1
                break
            same = True
            for j in range(rows.shape[1]):
                same &= rows[i, j] == rows[other, j]
            if same:
                labels[i] = labels[other]
                break
            slot = (slot + 1) & mask
    return count


@kernel
def volumes_in_space(points: Floats, simplices: Ints, volumes: Floats) -> None:
    """Areas of triangles, or signed volumes of tetrahedra, in three dimensions."""
    for i in range(len(simplices)):
        o, a, b = simplices[i, 0], simplices[i, 1], simplices[i, 2]
        x, y, z = points[o, 0], points[o, 1], points[o, 2]
        ax, ay, az = points[a, 0] - x, points[a, 1] - y, points[a, 2] - z
        bx, by, bz = points[b, 0] - x, points[b, 1] - y, points[b, 2] - z
        nx, ny, nz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
        if simplices.shape[1] == 3:
            volumes[i] = np.sqrt(nx * nx + ny * ny + nz * nz) / 2
        else:
            c = simplices[i, 3]
            volumes[i] = (nx * (points[c, 0] - x) + ny * (points[c, 1] - y) + nz * (points[c, 2] - z)) / 6
