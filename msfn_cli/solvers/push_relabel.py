"""Draining excess into deficits, by pushing and relabelling.

A node with a deficit has label 0. Any other is full, and its label is at most its distance to a deficit.
The time goes on waiting for memory, so each node fills one cache line, loads are announced ahead, the search
runs on compact arrays of its own, and choices that a processor cannot predict are made by arithmetic.
"""

import numpy as np

from msfn_cli.arrays import Array
from msfn_cli.compiled import kernel, prefetch

# For each arc, `room` is how much more it can carry, and `pull` the sign of x on its face.
NODE = np.dtype(
    [("room", "i8", 4), ("excess", "i8"), ("twin", "u4", 4), ("label", "i4"), ("pull", "i1", 4)], align=True
)
STUCK = 2**30  # The label of a node that can reach no deficit.
BOTTOMLESS = -(2**62)  # The excess of a node outside the mesh, whatever flows into it.
AHEAD = 24  # How many nodes ahead a load is announced.


def aligned_nodes(count: int) -> Array:
    raw = np.empty((count + 1) * NODE.itemsize, np.uint8)
    start = -raw.ctypes.data % NODE.itemsize
    return raw[start : start + count * NODE.itemsize].view(NODE)


@kernel
def relabel_all(
    nodes: Array, twin: Array, distance: Array, is_fed: Array, full: Array, queue: Array
) -> tuple[int, int]:
    """Make every label exact, and queue the nodes with excess to move. Returns how many are queued and full.

    On entry `distance` is non-zero just on the full nodes; no other node is visited.
    """
    count = 0
    for here in range(len(nodes)):
        full[np.uint64(count)] = here
        count += distance[here] != 0

    tail = 0
    for i in range(count):
        prefetch(nodes, full[min(i + AHEAD, count)])
        node, is_near = nodes[full[i]], False
        for k in range(4):
            back, has_room = node.twin[k], node.room[k] > 0
            is_fed[back] = has_room
            is_near |= has_room & (distance[np.uint32(back >> 2)] == 0)
        distance[full[i]], queue[tail] = 1 if is_near else STUCK, full[i]
        tail += is_near

    head = 0
    while head < tail:
        ahead = 4 * queue[min(head + AHEAD, tail)]
        prefetch(twin, ahead)
        prefetch(is_fed, ahead)
        here = queue[head]
        head += 1
        closer = STUCK - distance[here] - 1
        for k in range(4):
            arc = np.uint64(4 * here + k)
            there = np.uint32(twin[arc] >> 2)
            is_new = is_fed[arc] & (distance[there] == STUCK)
            distance[there] -= is_new * closer
            queue[np.uint64(tail)] = there
            tail += is_new

    active = 0
    for i in range(count):
        prefetch(nodes, full[min(i + AHEAD, count)])
        node = nodes[full[i]]
        node.label, queue[active] = distance[full[i]], full[i]
        active += (node.excess > 0) & (node.label != STUCK)
    return active, count


@kernel
def discharge(
    nodes: Array, distance: Array, is_touched: Array, queue: Array, active: int, budget: int
) -> None:
    """Push excess downhill, first in, first out, until `budget` labels have risen and all are stale."""
    head, tail, wrap = 0, active, len(queue) - 1
    while head < tail and budget > 0:
        if head + 12 < tail:
            prefetch(nodes, queue[(head + 12) & wrap])
            for k in range(4):
                prefetch(nodes, nodes[queue[(head + 6) & wrap]].twin[k] >> 2)
        node = nodes[queue[head & wrap]]
        head += 1
        while node.excess > 0:
            best = 4 * STUCK  # The lowest neighbour's label and its arc, in one number.
            for k in range(4):
                offer = 4 * nodes[np.uint32(node.twin[k] >> 2)].label + k
                best = min(best, offer if node.room[k] > 0 else best)
            lowest, k = best >> 2, best & 3
            budget -= lowest >= node.label
            node.label = min(lowest + 1, STUCK)
            if lowest == STUCK:
                break
            there = np.uint32(node.twin[k] >> 2)
            neighbour, amount = nodes[there], min(node.excess, node.room[k])
            before = neighbour.excess
            node.room[k] -= amount
            node.excess -= amount
            kept = amount * (before != BOTTOMLESS)
            neighbour.room[node.twin[k] & 3] += kept
            neighbour.excess += kept
            is_touched[there] = True
            if before < 0 <= before + amount:
                neighbour.label = distance[there] = 1
            queue[tail & wrap] = there
            tail += (before <= 0) & (before + amount > 0)
