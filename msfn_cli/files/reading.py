"""Read a mesh file."""

import os
from pathlib import Path

import numpy as np

from msfn_cli.errors import InputError
from msfn_cli.files.mesh import Cells, Mesh

DIMENSIONS = {"vertex": 0, "line": 1, "triangle": 2, "tetra": 3}


def source_paths(path: str | os.PathLike[str]) -> list[Path]:
    path = Path(path)
    if path.suffix in (".node", ".ele", ".face"):
        return [p for suffix in (".node", ".ele", ".face") if (p := path.with_suffix(suffix)).exists()]
    return [] if str(path) == "-" else [path]


def read(path: str | os.PathLike[str]) -> Mesh:
    import meshio

    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: no such file")
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            mesh = Mesh(
                arrays["points"], {arrays["cells"].shape[1] - 1: Cells(arrays["cells"])}, source=str(path)
            )
            if "chain" in arrays:
                chain = arrays["chain"]
                counts = arrays.get("coefficients", np.ones(len(chain), np.int64))
                mesh.cells[chain.shape[1] - 1] = Cells(chain, {"coefficients": counts})
                mesh.coefficients = "coefficients"
        return mesh
    if path.suffix in (".node", ".ele", ".face"):
        nodes, cells, faces = (np.loadtxt(p, skiprows=1) for p in source_paths(path))
        base = int(nodes[0, 0])
        tagged = Cells(faces[:, 1:4].astype(np.int64) - base, {"tag": faces[:, 4].astype(np.int64)})
        return Mesh(
            nodes[:, 1:4].copy(),
            {2: tagged, 3: Cells(cells[:, 1:5].astype(np.int64) - base)},
            source=str(path),
        )
    raw = meshio.read(path)
    blocks = {
        DIMENSIONS[kind]: Cells(rows.astype(np.int64), {n: v[kind] for n, v in raw.cell_data_dict.items()})
        for kind, rows in raw.cells_dict.items()
    }
    mesh = Mesh(raw.points.astype(np.float64), blocks, dict(raw.point_data), source=str(path))
    if len(blocks) == 1 and "multiplicity" in raw.cell_data:
        mesh.coefficients = "multiplicity"
    return mesh
