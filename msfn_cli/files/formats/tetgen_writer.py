"""Write the files of TetGen, or of Triangle for a mesh in the plane."""

import itertools
from collections.abc import Iterator

import numpy as np

from msfn_cli.arrays import Array
from msfn_cli.files.flattening import (
    fields,
    padded,
    point_markers,
    scalar_columns,
    tag_columns,
    text_rows,
    with_tag_array,
)
from msfn_cli.files.formats.tetgen import MARKER
from msfn_cli.files.mesh import Mesh
from msfn_cli.files.notes import comment_if_empty


def write_files(mesh: Mesh) -> dict[str, Iterator[bytes]]:
    """All four files, by suffix, even if empty: one left from an older mesh would be read with the new."""
    mesh = with_tag_array(mesh)
    points, tags = padded(mesh.points, 3 if mesh.dimension == 3 else 2), tag_columns(mesh)
    dimension = points.shape[1]

    def cells(k: int, heading: str = "") -> Iterator[bytes]:
        simplices = mesh.cells[k].simplices if k in mesh.cells else np.zeros((0, k + 1), np.int64)
        markers = [tags[k]] if k in tags else []
        return _file(f"{heading}{len(markers)}", [*(simplices + 1).T, *markers])

    attributes = scalar_columns(mesh.point_data)
    markers = [] if point_markers(mesh, MARKER) is None else [attributes.pop(MARKER)]
    columns = [*points.T, *attributes.values(), *markers]
    nodes = _file(f"{dimension} {len(attributes)} {len(markers)}", columns)
    return {
        "node": itertools.chain(nodes, [comment_if_empty(mesh)]),
        "ele": cells(dimension, f"{dimension + 1} "),
        "face": cells(2 if dimension == 3 else 3),
        "edge": cells(1),
    }


def _file(heading: str, columns: list[Array]) -> Iterator[bytes]:
    count = len(columns[0])
    yield f"{count} {heading}\n".encode()
    yield from text_rows(fields(1 + len(columns)), np.arange(1, count + 1), *columns)
