"""The exact solver on the dual graph: φ is a flow, and s is its potential.

Throughout, a face with x ≠ 0 carries φ = sign(x)·w, and any other is free within ±w. With y = Bᵀφ, a cell has
the excess y − λv if s ≥ 0, and y + λv if s < 0. Excess drains over free faces into cells with a deficit, or
out of the mesh. Cells that cannot reach a deficit are lifted, which frees other faces. When none is left, the
same is done with all signs turned. Then φ is feasible and s is optimal.

That holds from any start, so each solve goes on from the one before. Lifting every cell that can be lifted
ends at the least of all the optimal s, so the answer does not depend on the start.
"""

import numpy as np

from msfn_cli.solvers import potentials, push_relabel
from msfn_cli.solvers.clock import Clock
from msfn_cli.solvers.dual_graph import DualGraph
from msfn_cli.solvers.problem import Claim


class Flow:
    """A flow and a potential on a dual graph, kept from one λ to the next."""

    def __init__(self, graph: DualGraph):
        self.graph = graph
        self.fresh = True
        nodes, cells = len(graph.twin) // 4, len(graph.v)
        self.room = np.zeros(4 * nodes, np.int64)  # How much more each arc can carry.
        self.excess = np.zeros(nodes, np.int64)
        self.capacity = np.zeros(cells, np.int64)  # λv
        self.s = np.zeros(nodes, np.int64)
        self.label = np.zeros(nodes, np.int32)
        self.full = np.zeros(nodes, np.int32)
        self.queue = np.zeros(nodes + 1, np.int32)

    def solve(self, lam: float, clock: Clock) -> Claim:
        graph = self.graph
        faces = graph.face, graph.sign, graph.t, graph.w
        state = self.room, self.excess, self.capacity, self.s
        # An interrupted solve may leave the signs turned, so the next one would start afresh.
        fresh, self.fresh = self.fresh, True
        if fresh:
            potentials.start(*faces, *state)
        potentials.set_capacities(graph.face, graph.sign, graph.w, graph.v, lam, graph.scale, *state[1:])
        for direction in (1, -1):
            while self._drain(clock) and potentials.lift(graph.twin, *faces, direction, self.label, *state):
                pass
            potentials.turn_signs(graph.twin, *state)
        self.fresh = False

        phi = np.sign(graph.t) * (graph.w / graph.scale)
        potentials.read_flow(graph.twin, *faces, self.room, self.s, graph.scale, phi)
        m, n = graph.shape
        return Claim(self.s[:n] * graph.turn[:n], phi[:m])

    def _drain(self, clock: Clock) -> bool:
        """Push until no excess can reach a deficit, and leave exact labels; False if time runs out."""
        network = self.graph.twin, self.room, self.excess, self.label, self.full, self.queue
        count = push_relabel.list_full_nodes(self.excess, self.label, self.full)
        while not clock.expired:
            active = push_relabel.relabel_all(*network, count)
            if not active:
                return True
            count = push_relabel.discharge(*network, count, active)
        return False
