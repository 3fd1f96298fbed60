"""The size at which to denoise when the user names none."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from msfn_cli.chains.geometry import volumes

if TYPE_CHECKING:
    from msfn_cli.scales.flat_norm import FlatNorm


def default_size(flat_norm: FlatNorm) -> float:
    """A size L, for λ = 2/L, that removes noise and spares the object."""
    mesh, chain = flat_norm.mesh, flat_norm.chain
    edges = chain.simplices[:, :2] if len(chain) and chain.dimension else mesh.cells[:, :2]
    extent = float(np.ptp(mesh.points, axis=0).max())
    return min(float(np.median(volumes(mesh.points, edges))), extent / 50) or 1.0
