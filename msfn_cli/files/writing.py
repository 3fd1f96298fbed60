"""Write a mesh or a chain in any format."""

import os
import sys
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from msfn_cli.arrays import Array, Ints
from msfn_cli.chains.chain import Chain, with_positive_coefficients, with_positive_volumes
from msfn_cli.chains.simplices import turned
from msfn_cli.errors import InputError, warn
from msfn_cli.files.atomic import Chunks, check_writable, is_stream, write_together
from msfn_cli.files.flattening import narrowed
from msfn_cli.files.formats import TETGEN, WRITTEN, suffix_of
from msfn_cli.files.mesh import Cells, Mesh
from msfn_cli.files.parsing.builder import rows_of

Target = str | os.PathLike[str]
# A format without cell data repeats a cell for each unit of its coefficient.
MOST_REPEATED_CELLS = 50_000_000
_CELL_NAMES = ("points", "edges", "triangles", "tetrahedra")


def write(mesh: Mesh, path: Target, format: str | None = None) -> None:
    """Write a mesh, to stdout for "-". `format` is a suffix, and overrides that of the path."""
    check_target(path, format, mesh.dimension, mesh.points.shape[1])
    suffix, paths = _suffix(path, format), target_paths(path, format)
    mesh = _fitted(mesh, path, suffix)
    writer = import_module(f"msfn_cli.files.formats.{WRITTEN[suffix].writer}")
    if not paths:
        sys.stdout.flush()
        sys.stdout.buffer.writelines(writer.write(mesh, text=True))
        sys.stdout.buffer.flush()
        return
    contents = (
        list(writer.write_files(mesh).values()) if suffix in TETGEN else [writer.write(mesh, text=False)]
    )
    files = zip(paths, contents, strict=True)
    write_together({file: _gzipped(data) if file.suffix.lower() == ".gz" else data for file, data in files})


def write_chain(
    chain: Chain,
    path: Target,
    format: str | None = None,
    *,
    removed: bool = False,
    point_data: Mapping[str, Array] | None = None,
    field_data: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Write Σ multiplicity · cell, with only the points that it uses.

    Cells are turned so that the multiplicity is positive; those of a `removed` chain so that their volume
    is. A format without cell data repeats cells instead, and holds a `removed` chain as its boundary.
    """
    check_chain_target(path, format, chain.dimension, chain.points.shape[1], removed)
    target = WRITTEN[_suffix(path, format)]
    if target.cell_data:
        chain = with_positive_volumes(chain) if removed else with_positive_coefficients(chain)
        simplices, source = _compacted(chain.simplices, len(chain.points))
        block = Cells(simplices, {"multiplicity": narrowed(chain.coefficients)})
    else:
        chain = with_positive_coefficients(chain.boundary() if removed else chain)
        _check_repeats(chain.coefficients, path)
        if chain.dimension == 2 and 3 not in target.dimensions and len(chain):
            from msfn_cli.chains.manifold import split_pinches

            triangles, origin = split_pinches(chain)
            simplices, used = _compacted(triangles, len(origin))
            source = origin[used]
        else:
            simplices, source = _compacted(
                chain.simplices.repeat(chain.coefficients, axis=0), len(chain.points)
            )
        block = Cells(simplices)
    mesh = Mesh(
        chain.points[source],
        {chain.dimension: block},
        rows_of(point_data or {}, source),
        {name: np.asarray(values) for name, values in (field_data or {}).items()},
        coefficients="multiplicity" if target.cell_data else None,
    )
    write(mesh, path, format)


def target_paths(path: Target, format: str | None = None) -> list[Path]:
    """Every file that `write` would write.

    >>> [path.name for path in target_paths("box.1.ele")]
    ['box.1.node', 'box.1.ele', 'box.1.face', 'box.1.edge']
    """
    suffix, file = _suffix(path, format), Path(path)
    if suffix not in TETGEN:
        return [] if os.fspath(path) == "-" else [file]
    if os.fspath(path) == "-" or is_stream(file):
        raise InputError(
            f"TetGen's format is several files, so it cannot go to {_name(path)}; choose another"
        )
    if suffix_of(file) not in TETGEN:
        return [Path(f"{file}.{part}") for part in TETGEN]
    end = len(file.name.lower().removesuffix(".gz"))
    start = end - len(suffix_of(file))
    stem, given, packed = file.name[:start], file.name[start:end], file.name[end:]
    parts = [given if part == given.lower() else part.upper() if given.isupper() else part for part in TETGEN]
    return [file.with_name(stem + part + packed) for part in parts]


def check_target(path: Target, format: str | None, dimension: int, ambient_dimension: int) -> None:
    """Refuse, before any work, a target that cannot take a mesh of this dimension."""
    suffix = _suffix(path, format)
    target = WRITTEN[suffix]
    if suffix != "npz" and max(dimension, ambient_dimension) > 3:
        cause = f"{target.title} holds at most 3 dimensions, not {max(dimension, ambient_dimension)}"
        raise InputError(f"cannot write {_name(path)}: {cause}; use .npz")
    if dimension not in target.dimensions:
        cause = f"{target.title} cannot hold {_CELL_NAMES[dimension]}"
        raise InputError(f"cannot write {_name(path)}: {cause}; use {_suffixes(dimension)}")
    for file in target_paths(path, format):
        check_writable(file)


def check_chain_target(
    path: Target, format: str | None, dimension: int, ambient_dimension: int, removed: bool = False
) -> None:
    """Refuse, before any work, a target that cannot take a chain. `dimension` is the chain's own."""
    target = WRITTEN[_suffix(path, format)]
    if removed and not target.cell_data:
        dimension = max(dimension - 1, 0)
        if dimension not in target.dimensions and max(dimension, ambient_dimension) <= 3:
            cells = _CELL_NAMES[dimension]
            cause = f"{target.title} would hold the removed part as its boundary, but cannot hold {cells}"
            raise InputError(f"cannot write {_name(path)}: {cause}; use .vtu")
    check_target(path, format, dimension, ambient_dimension)


def _name(path: Target) -> str:
    return "stdout" if os.fspath(path) == "-" else os.fspath(path)


def _suffixes(dimension: int | None = None) -> str:
    able = [name for name, target in WRITTEN.items() if dimension is None or dimension in target.dimensions]
    return "one of " + ", ".join(f".{name}" for name in able if name not in TETGEN[1:])


def _suffix(path: Target, format: str | None) -> str:
    suffix = format.lower().lstrip(".") if format else suffix_of(Path(path))
    if not suffix and (os.fspath(path) == "-" or is_stream(Path(path))):
        return "vtk"
    if not suffix and os.fspath(path).endswith(("/", os.sep)):
        raise InputError(
            f"cannot write {_name(path)}: this output is one file, not a directory; give its name"
        )
    if suffix not in WRITTEN:
        cause = (
            f"{suffix!r} is not a format that msfn writes"
            if suffix
            else "it has no suffix to give the format"
        )
        raise InputError(f"cannot write {_name(path)}: {cause}; use {_suffixes()}")
    return suffix


def _compacted(simplices: Ints, point_count: int) -> tuple[Ints, Ints]:
    """The simplices on the points that they use, and which those are."""
    is_used = np.zeros(point_count, bool)
    is_used[simplices] = True
    return (np.cumsum(is_used) - 1)[simplices], np.flatnonzero(is_used)


def _check_repeats(coefficients: Array, path: Target) -> None:
    if (count := int(np.abs(coefficients).sum())) > max(MOST_REPEATED_CELLS, len(coefficients)):
        cause = f"the format would repeat cells {count:,} times, past the limit of {MOST_REPEATED_CELLS:,}"
        raise InputError(f"cannot write {_name(path)}: {cause}; use .vtu, which holds multiplicities")


def _fitted(mesh: Mesh, path: Target, suffix: str) -> Mesh:
    """The mesh as writers expect it: cells that the format holds, by rising dimension, and plain arrays."""
    target, cells = WRITTEN[suffix], {}
    for k, block in sorted(mesh.cells.items()):
        if k not in target.dimensions:
            if count := len(block.simplices):
                warn(
                    f"{target.title} cannot hold {_CELL_NAMES[k]}, so {count:,} are left out of {_name(path)}"
                )
            continue
        cells[k] = Cells(block.simplices, _plain(block.data))
        if mesh.coefficients in block.data and not target.cell_data:
            counts = cells[k].data.pop(str(mesh.coefficients)).astype(np.int64)
            _check_repeats(counts, path)
            source = np.arange(len(counts)).repeat(np.abs(counts))
            cells[k] = Cells(turned(block.simplices, counts < 0)[source], rows_of(cells[k].data, source))
    # Groups point at rows, which repeating has moved.
    groups = [group for group in mesh.groups if group.dimension in cells]
    groups = [g for g in groups if cells[g.dimension].simplices is mesh.cells[g.dimension].simplices]
    return replace(
        mesh,
        cells=cells,
        groups=groups,
        point_data=_plain(mesh.point_data),
        field_data=_plain(mesh.field_data),
    )


def _plain(data: Mapping[str, Array]) -> dict[str, Array]:
    """Named columns or tables, of types that every format with arrays knows."""
    arrays = {}
    for name, given in data.items():
        values = np.atleast_1d(given)
        kind, width = values.dtype.kind, int(np.prod(values.shape[1:]))
        if kind not in "iufb" or not width:
            warn(f"the array {name!r} does not hold numbers, and is left out")
            continue
        size = min(max(values.itemsize, 4), 8) if kind == "f" else values.itemsize
        values = values.astype(f"{'u' if kind == 'b' else kind}{size}", copy=False)
        arrays[name or "unnamed"] = values.reshape(len(values), *([width] if width > 1 else []))
    return arrays


def _gzipped(chunks: Chunks) -> Iterator[bytes]:
    packer = zlib.compressobj(wbits=31)  # Unlike the gzip module, this writes no time and no name.
    yield from map(packer.compress, chunks)
    yield packer.flush()
