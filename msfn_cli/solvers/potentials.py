"""The steps of the flow solver that change s or λ, and keep the flow consistent with them.

Seen from a node, the face of an arc has x = sign·t − (s here − s there). Where that is 0 the arc has the room
w + sign·φ. Elsewhere φ is fixed, and neither the arc nor its twin has room. A node that is not touched has
s = 0 and no flow on any face, so most steps pass it by.
"""

import numpy as np

from msfn_cli.arrays import Array, Floats, Ints
from msfn_cli.compiled import kernel
from msfn_cli.solvers.dual_graph import DualGraph
from msfn_cli.solvers.push_relabel import BOTTOMLESS, STUCK

NO_STEP = 2**62


@kernel
def start(graph: DualGraph, nodes: Array, is_touched: Array) -> None:
    """Set φ = sign(t)·w, for s = 0 and λ = 0."""
    for here in range(len(nodes)):
        node = nodes[here]
        node.excess = 0 if here < len(graph.v) else BOTTOMLESS
        for k in range(4):
            arc = 4 * here + k
            node.twin[k], node.room[k] = graph.twin[arc], graph.w[graph.face[arc]] * abs(graph.sign[arc])
    for arc in graph.chain_arcs:
        node = nodes[arc >> 2]
        if arc >> 2 < len(graph.v):
            node.excess += np.sign(graph.sign[arc] * graph.t[graph.face[arc]]) * node.room[arc & 3]
        node.room[arc & 3], is_touched[arc >> 2] = 0, True


@kernel
def set_lambda(graph: DualGraph, lam: float, nodes: Array, distance: Array, capacity: Ints, s: Ints) -> None:
    """Change each cell's capacity λv, and its excess with it."""
    for here in range(len(nodes)):
        node = nodes[here]
        if here < len(graph.v):
            perimeter = graph.perimeter[here]
            # Past the perimeter λv never binds. The margin keeps a cell that would gain only rounding error.
            new = int(min(lam * graph.v[here] * graph.scale, float(perimeter))) + (perimeter >> 46) + 1
            node.excess += capacity[here] - new if s[here] >= 0 else new - capacity[here]
            capacity[here] = new
        node.label = distance[here] = node.excess >= 0


@kernel
def lift(graph: DualGraph, direction: int, nodes: Array, distance: Array, capacity: Ints, s: Ints) -> bool:
    """Raise s on the stuck cells until a face comes free or a cell reaches 0; False if none is stuck."""
    step = NO_STEP
    for here in range(len(capacity)):
        if distance[here] == STUCK:
            if s[here] < 0:
                step = min(step, -s[here])
            for arc in range(4 * here, 4 * here + 4):
                if distance[graph.twin[arc] >> 2] != STUCK:
                    x = (
                        direction * graph.sign[arc] * graph.t[graph.face[arc]]
                        - s[here]
                        + s[graph.twin[arc] >> 2]
                    )
                    step = min(step, x) if x > 0 else step
    if step == NO_STEP:
        return False
    for here in range(len(capacity)):
        if distance[here] == STUCK:
            s[here] += step
            for arc in range(4 * here, 4 * here + 4):
                back, face = graph.twin[arc], graph.face[arc]
                if distance[back >> 2] != STUCK:
                    x = direction * graph.sign[arc] * graph.t[face] - s[here] + s[back >> 2]
                    nodes[here].room[arc & 3] = 2 * graph.w[face] if x == 0 else 0
                    nodes[back >> 2].room[back & 3] = 0
    for here in range(len(capacity)):
        if distance[here] == STUCK and s[here] == 0:  # From 0 on, raising the cell costs λv, not gains it.
            nodes[here].excess -= 2 * capacity[here]
            nodes[here].label = distance[here] = nodes[here].excess >= 0
    return True


@kernel
def turn_signs(nodes: Array, distance: Array, is_touched: Array, capacity: Ints, s: Ints) -> None:
    """Negate s and φ."""
    for here in range(len(capacity)):
        if is_touched[here]:
            node = nodes[here]
            node.excess = -node.excess - (2 * capacity[here] if s[here] == 0 else 0)
            node.label = distance[here] = node.excess >= 0
            s[here] = -s[here]
            for k in range(4):
                back = node.twin[k]
                if back >> 2 > here and is_touched[back >> 2]:
                    other = nodes[back >> 2]
                    node.room[k], other.room[back & 3] = other.room[back & 3], node.room[k]


@kernel
def read_flow(graph: DualGraph, nodes: Array, is_touched: Array, s: Ints, phi: Floats) -> None:
    """Write φ, in the problem's units, on the faces between touched nodes."""
    for here in range(len(graph.v)):
        if is_touched[here]:
            for arc in range(4 * here, 4 * here + 4):
                there, face = graph.twin[arc] >> 2, graph.face[arc]
                if there > here:
                    x = graph.sign[arc] * graph.t[face] - s[here] + s[there]
                    flow = np.sign(x) * graph.w[face] if x else nodes[here].room[arc & 3] - graph.w[face]
                    phi[face] = graph.sign[arc] * flow / graph.scale
