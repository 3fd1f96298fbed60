"""Write a mesh or a chain."""

import os
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from msfn_cli.arrays import Array
from msfn_cli.chains.chain import Chain, with_positive_coefficients, with_positive_volumes
from msfn_cli.files.atomic import write_atomically
from msfn_cli.files.mesh import Cells, Mesh

Target = str | os.PathLike[str]


def target_paths(path: Target, format: str | None = None) -> list[Path]:
    return [] if str(path) == "-" else [Path(path)]


def check_chain_target(
    path: Target, format: str | None, dimension: int, ambient_dimension: int, removed: bool = False
) -> None:
    target_paths(path, format)


def write(mesh: Mesh, path: Target, format: str | None = None) -> None:
    import meshio

    suffix = (format or Path(path).suffix or "vtk").lstrip(".")
    with tempfile.TemporaryDirectory() as directory:
        draft = Path(directory, f"mesh.{suffix}")
        top = mesh.cells[mesh.dimension]
        if suffix == "npz":
            np.savez(draft, points=mesh.points, cells=top.simplices)
        else:
            names = {name for block in mesh.cells.values() for name in block.data}
            meshio.write_points_cells(
                draft,
                np.pad(mesh.points, [(0, 0), (0, 3 - mesh.points.shape[1])]),
                [
                    (("vertex", "line", "triangle", "tetra")[k], b.simplices.astype(np.int32))
                    for k, b in mesh.cells.items()
                ],
                mesh.point_data,
                {
                    n: [b.data.get(n, np.zeros(len(b.simplices), int)) for b in mesh.cells.values()]
                    for n in names
                },
            )
        if str(path) == "-":
            sys.stdout.buffer.write(draft.read_bytes())
        else:
            write_atomically(path, draft.read_bytes())


def write_chain(
    chain: Chain,
    path: Target,
    format: str | None = None,
    *,
    removed: bool = False,
    point_data: Mapping[str, Array] | None = None,
    field_data: Mapping[str, Array] | None = None,
) -> None:
    if (format or Path(path).suffix).lstrip(".") in ("ply", "off", "obj", "stl"):
        chain = with_positive_coefficients(chain.boundary() if removed else chain)
        rows, data = np.repeat(chain.simplices, chain.coefficients, axis=0), {}
    else:
        chain = with_positive_volumes(chain) if removed else with_positive_coefficients(chain)
        rows, data = chain.simplices, {"multiplicity": chain.coefficients}
    used, inverse = np.unique(rows, return_inverse=True)
    kept = {name: values[used] for name, values in (point_data or {}).items()}
    write(
        Mesh(chain.points[used], {chain.dimension: Cells(inverse.reshape(rows.shape), data)}, kept),
        path,
        format,
    )
