"""Read a mesh file of any format."""

import os
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np

from msfn_cli.errors import InputError, warn
from msfn_cli.files.formats import READERS, meshio_formats, recognise, stl, suffix_of, tetgen
from msfn_cli.files.mesh import Mesh
from msfn_cli.files.notes import apply_notes
from msfn_cli.files.parsing.faults import Fault, blame
from msfn_cli.files.parsing.source import as_name, as_utf8, load

_PARALLEL = ("pvtu", "pvtp")


def read(path: str | os.PathLike[str]) -> Mesh:
    """The mesh in a file, or on stdin for "-": simplices as the file orients them, with valid indices."""
    file = _file(path)
    name = "stdin" if file is None else str(file)
    try:
        # Damaged data overflow and hold NaNs. The checks report that, so NumPy need not.
        with blame(name), np.errstate(all="ignore"):
            mesh = tetgen.read(file) if file and suffix_of(file) in tetgen.SUFFIXES else _read_one(file)
            apply_notes(mesh)
            if mesh.is_empty and len(mesh.points) and not mesh.coefficients:
                raise Fault(f"it has {len(mesh.points):,} points but no cells", None, "mesh the points first")
    except MemoryError:
        raise InputError(f"{name}: there is not enough memory to read it; use a smaller mesh") from None
    mesh.source = name
    _decode_names(mesh)
    return mesh


def source_paths(path: str | os.PathLike[str]) -> list[Path]:
    """Every file that `read` reads."""
    file = _file(path)
    if file is None:
        return []
    suffix = suffix_of(file)
    if suffix in tetgen.SUFFIXES:
        return list(tetgen.companions(file).values())
    if suffix in _PARALLEL and file.is_file():
        from msfn_cli.files.formats.vtk_xml import piece_paths

        with suppress(Fault):  # Reading will report it.
            return [file, *piece_paths(file, as_utf8(load(file)))]
    return [file]


def _decode_names(mesh: Mesh) -> None:
    """No file says which legacy code page it is in."""
    guessed = []
    for group in mesh.groups:
        if group.name and (name := as_name(group.name.encode(errors="surrogateescape"))) != group.name:
            group.name = name
            guessed.append(name)
    if guessed:
        cause = f"names such as {guessed[0]!r} are not UTF-8, and were read as Windows-1252"
        warn(f"{mesh.source}: {cause}; if they look wrong, save the file as UTF-8 or use the tags' numbers")


def _file(path: str | os.PathLike[str]) -> Path | None:
    name = os.fspath(path)
    if name == "-":
        return None
    # TetGen's users name a mesh by the stem of its files.
    return Path(name + ".node" if not os.path.exists(name) and os.path.isfile(name + ".node") else name)


def _read_one(file: Path | None) -> Mesh:
    data, suffix = load(file), suffix_of(file) if file else ""
    is_known = suffix in READERS or suffix in meshio_formats.FORMATS
    if (suffix == "stl" or not is_known) and stl.is_binary(data):
        return stl.read(data)
    if suffix != "ugrid":  # It starts with a bare number, which might look like a byte-order mark.
        data = as_utf8(data)
    if file and suffix in _PARALLEL:
        from msfn_cli.files.formats.vtk_xml import read_parallel

        return read_parallel(file, data)
    is_fluent = suffix == "msh" and data.lstrip()[:1] == b"("
    # What a file says of itself counts for more than its name.
    suffix = recognise(data, guess=not is_known) or suffix
    if suffix in READERS and not is_fluent:
        mesh: Mesh = import_module(f"msfn_cli.files.formats.{READERS[suffix]}").read(data)
        return mesh
    if file and is_known:
        return meshio_formats.read(file, data, suffix)
    if suffix == "pvd":
        raise Fault("it is an index of other files", None, "give one of the .vtu files that it lists")
    suffixes = ", ".join(f".{name}" for name in (*READERS, "node"))
    raise Fault("its format is not one that msfn knows", None, f"convert it to one of {suffixes}")
