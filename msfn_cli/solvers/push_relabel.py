"""Draining excess into deficits, by pushing and relabelling.

A node with a deficit has label 0. Any other is full, and its label is at most its distance to a deficit.
"""

from msfn_cli.arrays import Array, Ints
from msfn_cli.compiled import kernel

STUCK = 2**30  # The label of a node that can reach no deficit.


@kernel
def list_full_nodes(excess: Ints, label: Array, full: Array) -> int:
    count = 0
    for node in range(len(excess)):
        label[node] = 0
        if excess[node] >= 0:
            full[count] = node
            count += 1
    return count


@kernel
def relabel_all(
    twin: Array, room: Ints, excess: Ints, label: Array, full: Array, queue: Array, count: int
) -> int:
    for i in range(count):
        label[full[i]] = STUCK
    tail = 0
    for i in range(count):
        node = full[i]
        for arc in range(4 * node, 4 * node + 4):
            if room[arc] > 0 and label[twin[arc] >> 2] == 0:
                label[node], queue[tail] = 1, node
                tail += 1
                break
    head = active = 0
    while head < tail:
        node = queue[head]
        head += 1
        for arc in range(4 * node, 4 * node + 4):
            back = twin[arc]
            if label[back >> 2] == STUCK and room[back] > 0:
                label[back >> 2], queue[tail] = label[node] + 1, back >> 2
                tail += 1
        if excess[node] > 0:
            queue[active] = node
            active += 1
    return active


@kernel
def discharge(
    twin: Array, room: Ints, excess: Ints, label: Array, full: Array, queue: Array, count: int, active: int
) -> int:
    head, tail, size = 0, active, len(queue)
    budget = count
    while head != tail and budget > 0:
        node = queue[head]
        head = head + 1 if head + 1 < size else 0
        while excess[node] > 0:
            lowest, best = STUCK, -1
            for arc in range(4 * node, 4 * node + 4):
                if room[arc] > 0 and label[twin[arc] >> 2] < lowest:
                    lowest, best = label[twin[arc] >> 2], arc
            if lowest >= label[node]:
                budget -= 1
                label[node] = min(lowest + 1, STUCK)
                if lowest == STUCK:
                    break
            amount = min(excess[node], room[best])
            back = twin[best]
            other = back >> 2
            room[best] -= amount
            room[back] += amount
            excess[node] -= amount
            before = excess[other]
            excess[other] += amount
            if before < 0 <= before + amount:
                label[other], full[count] = 1, other
                count += 1
            if before <= 0 < before + amount:
                queue[tail] = other
                tail = tail + 1 if tail + 1 < size else 0
    return count
