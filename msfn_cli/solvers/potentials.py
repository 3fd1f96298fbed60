"""The steps of the flow solver that change s or λ, and keep the flow consistent with them.

Seen from a node, the face of an arc has x = sign·t − (s here − s there). Where that is 0 the arc has the room
w + sign·φ. Elsewhere φ is fixed, and neither the arc nor its twin has room.
"""

import numpy as np

from msfn_cli.arrays import Array, Floats, Ints
from msfn_cli.compiled import kernel
from msfn_cli.solvers.push_relabel import STUCK

BOTTOMLESS = -(2**62)  # The excess of a node outside the mesh.


@kernel
def start(
    face: Array, sign: Array, t: Ints, w: Ints, room: Ints, excess: Ints, capacity: Ints, s: Ints
) -> None:
    """Set s = 0, φ = sign(t)·w and λ = 0."""
    for node in range(len(excess)):
        y = 0
        for arc in range(4 * node, 4 * node + 4):
            x = sign[arc] * t[face[arc]] if sign[arc] else 0
            room[arc] = w[face[arc]] if sign[arc] and not x else 0
            if x:
                y += w[face[arc]] if x > 0 else -w[face[arc]]
        excess[node], s[node] = y if node < len(capacity) else BOTTOMLESS, 0
    for cell in range(len(capacity)):
        capacity[cell] = 0


@kernel
def set_capacities(
    face: Array,
    sign: Array,
    w: Ints,
    v: Floats,
    lam: float,
    scale: float,
    excess: Ints,
    capacity: Ints,
    s: Ints,
) -> None:
    """Move to another λ."""
    for cell in range(len(v)):
        perimeter = 0
        for arc in range(4 * cell, 4 * cell + 4):
            if sign[arc]:
                perimeter += w[face[arc]]
        # Past the perimeter λv never binds. The margin makes a cell that gains only rounding error stay.
        new = int(min(lam * v[cell] * scale, float(perimeter))) + (perimeter >> 46) + 1
        excess[cell] += capacity[cell] - new if s[cell] >= 0 else new - capacity[cell]
        capacity[cell] = new


@kernel
def lift(
    twin: Array,
    face: Array,
    sign: Array,
    t: Ints,
    w: Ints,
    direction: int,
    label: Array,
    room: Ints,
    excess: Ints,
    capacity: Ints,
    s: Ints,
) -> bool:
    """Raise s on the stuck cells until a face comes free or a cell reaches 0; False if none is stuck."""
    step = np.iinfo(np.int64).max
    for cell in range(len(capacity)):
        if label[cell] == STUCK:
            if s[cell] < 0:
                step = min(step, -s[cell])
            for arc in range(4 * cell, 4 * cell + 4):
                other = twin[arc] >> 2
                if label[other] != STUCK:
                    x = direction * sign[arc] * t[face[arc]] - s[cell] + s[other]
                    if x > 0:
                        step = min(step, x)
    if step == np.iinfo(np.int64).max:
        return False
    for cell in range(len(capacity)):
        if label[cell] == STUCK:
            s[cell] += step
            if s[cell] == 0:
                excess[cell] -= 2 * capacity[cell]
            for arc in range(4 * cell, 4 * cell + 4):
                other = twin[arc] >> 2
                if label[other] != STUCK:
                    x = direction * sign[arc] * t[face[arc]] - s[cell] + s[other]
                    room[arc], room[twin[arc]] = 2 * w[face[arc]] if x == 0 else 0, 0
    return True


@kernel
def turn_signs(twin: Array, room: Ints, excess: Ints, capacity: Ints, s: Ints) -> None:
    """Negate s and φ."""
    for cell in range(len(capacity)):
        excess[cell] = -excess[cell] - (2 * capacity[cell] if s[cell] == 0 else 0)
        s[cell] = -s[cell]
        for arc in range(4 * cell, 4 * cell + 4):
            back = twin[arc]
            if back > arc:
                room[arc], room[back] = room[back], room[arc]


@kernel
def read_flow(
    twin: Array, face: Array, sign: Array, t: Ints, w: Ints, room: Ints, s: Ints, scale: float, phi: Floats
) -> None:
    """Write φ, in the problem's units, on each face that lies in a cell."""
    for arc in range(len(twin)):
        back = twin[arc]
        if back > arc:
            x = sign[arc] * t[face[arc]] - s[arc >> 2] + s[back >> 2]
            width = w[face[arc]]
            phi[face[arc]] = sign[arc] * (width if x > 0 else -width if x < 0 else room[arc] - width) / scale
