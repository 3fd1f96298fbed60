"""Which cells of a mesh a simplex may meet."""

import numpy as np

from msfn_cli.arrays import Floats, Ints, Mask
from msfn_cli.chains.geometry import spatial_order

BRANCHES = 4
BATCH = 50_000  # Pairs tested at once.


class BoxTree:
    """Bounding boxes of the cells, of runs of four of those in Morton order, and so on up to one box."""

    def __init__(self, points: Floats, cells: Ints):
        self._order = spatial_order(points, cells)
        self._points, self._cells = points, cells[self._order]
        low = high = points[self._cells[:, 0]]
        for column in self._cells.T[1:]:
            low, high = np.minimum(low, points[column]), np.maximum(high, points[column])
        self._levels = [(low, high)]
        while len(low) > 1:
            starts = np.arange(0, len(low), BRANCHES)
            low, high = np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)
            self._levels.append((low, high))

    def pairs(self, corners: Floats, reach: float) -> tuple[Ints, Ints]:
        """(simplex, cell) for every cell within reach of a simplex, and for some that are only near."""
        low, high = corners.min(axis=1) - reach, corners.max(axis=1) + reach
        # Along axes of its own, a long or slanted simplex has a much tighter box.
        axes = np.linalg.qr((corners - corners[:, :1])[:, ::-1].transpose(0, 2, 1), mode="complete")[0]
        along = corners @ axes
        start, end = along.min(axis=1) - reach, along.max(axis=1) + reach

        def may_meet(level: int, simplex: Ints, node: Ints) -> Mask:
            box_low, box_high = (np.take(side, node, axis=0) for side in self._levels[level])
            meets = ((box_low <= high[simplex]) & (box_high >= low[simplex])).all(axis=1)
            simplex, frames = simplex[meets], axes[simplex[meets]]
            if level:
                middle = np.einsum("ni,nij->nj", (box_low + box_high)[meets] / 2, frames)
                radius = np.einsum("ni,nij->nj", (box_high - box_low)[meets] / 2, np.abs(frames))
                least, most = middle - radius, middle + radius
            else:
                vertices = self._points[self._cells[node[meets]]] @ frames
                least, most = vertices.min(axis=1), vertices.max(axis=1)
            meets[meets] = ((least <= end[simplex]) & (most >= start[simplex])).all(axis=1)
            return np.asarray(meets)

        found = [np.zeros((2, 0), np.int64)]
        roots = np.stack([np.arange(len(corners)), np.zeros(len(corners), np.int64)])
        pending = [(len(self._levels) - 1, roots)] if len(self._cells) else []
        while pending:
            level, pairs = pending.pop()
            if pairs.shape[1] > BATCH:
                pending += [(level, half) for half in np.array_split(pairs, 2, axis=1)[::-1]]
                continue
            pairs = pairs[:, may_meet(level, *pairs)]
            if not level:
                found.append(pairs)
                continue
            children = np.repeat(pairs, BRANCHES, axis=1)
            children[1] = children[1] * BRANCHES + np.tile(np.arange(BRANCHES), pairs.shape[1])
            pending.append((level - 1, children[:, children[1] < len(self._levels[level - 1][0])]))
        simplex, leaf = np.concatenate(found, axis=1)
        return simplex, self._order[leaf]
