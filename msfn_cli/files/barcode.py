"""A barcode's table, and its mesh of scales."""

from pathlib import Path

import numpy as np

from msfn_cli.chains.geometry import full_dimensional, signed_volumes
from msfn_cli.chains.simplices import turned
from msfn_cli.files.mesh import Cells, Mesh
from msfn_cli.files.scene import Scene
from msfn_cli.files.writing import write
from msfn_cli.scales.barcode import Barcode

COLUMNS = "from", "to", "denoised_mass", "removed_mass"


def csv_text(barcode: Barcode) -> str:
    """A row for each interval, with every digit. The last ends at `inf`."""
    rows = [COLUMNS, *(map(repr, interval) for interval in barcode.intervals)]
    return "".join(",".join(row) + "\n" for row in rows)


def write_scales(path: str | Path, scene: Scene, barcode: Barcode) -> None:
    """Write the (d+1)-simplices, each with the largest λ at which it is removed, or 0 if it never is."""
    mesh, k = scene.mesh, scene.chains[0].dimension + 1
    # Infinity, which belongs to cells of no volume, would leave ParaView's slider without a range.
    scales = np.minimum(barcode.max_lambda, 2 * barcode.intervals[-1].start or 1.0)
    simplices = mesh.simplices(k)
    if k == mesh.dimension and scene.cell_rows is not None:  # Back to the order of the file.
        order = np.argsort(scene.cell_rows)
        simplices, scales = simplices[order], scales[order]
    elif (flat := full_dimensional(mesh.points, k)) is not None:
        simplices = turned(simplices, signed_volumes(flat, simplices) < 0)
    write(Mesh(mesh.points, {k: Cells(simplices, {"max_lambda": scales})}, scene.point_data), path)
