"""One module for each format, and the table of what each can hold.

A reader is `read(data: bytes) -> Mesh`. A writer is `write(mesh, text: bool)`, which yields the file's
bytes; `text` asks for the format's text form, as suits a pipe.
"""

import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Format:
    title: str
    writer: str  # A module of this package.
    dimensions: range  # Of the simplices that it holds.
    cell_data: bool  # Whether it can hold the coefficients of a chain.


_ANY, _SPACE, _SURFACE = range(2**31), range(4), range(1, 3)
TETGEN = ("node", "ele", "face", "edge")
WRITTEN = {
    "vtu": Format("VTU", "vtu_writer", _SPACE, True),
    "vtp": Format("VTP", "vtp_writer", range(3), True),
    "vtk": Format("legacy VTK", "vtk_legacy_writer", _SPACE, True),
    "msh": Format("Gmsh", "gmsh_writer", _SPACE, True),
    "npz": Format("NumPy", "npz", _ANY, True),
    "mesh": Format("Medit", "medit", range(1, 4), False),
    **dict.fromkeys(TETGEN, Format("TetGen", "tetgen_writer", range(1, 4), False)),
    "ply": Format("PLY", "ply_writer", _SURFACE, False),
    "off": Format("OFF", "off", _SURFACE, False),
    "obj": Format("OBJ", "obj", _SURFACE, False),
    "stl": Format("STL", "stl", range(2, 3), False),
}
# The modules that read single files, by suffix.
READERS = {
    "vtu": "vtk_xml",
    "vtp": "vtk_xml",
    "vtk": "vtk_legacy",
    "msh": "gmsh",
    "npz": "npz",
    "mesh": "medit",
    "ply": "ply",
    "off": "off",
    "obj": "obj",
    "stl": "stl",
}

_COMMENTS = rb"(?:\s++|#[^\n]*+)*+"
_SIGNATURES = {
    "vtk": rb"\s*# vtk DataFile",
    "vtp": rb"\s*(?=<).{0,2000}?<VTKFile[^>]*[\"']PolyData",
    "vtu": rb"\s*(?=<).{0,2000}?<VTKFile",
    "msh": rb"\s*\$(MeshFormat|Comments|NOD)",
    "npz": rb"PK\x03\x04",
    "ply": rb"\s*ply\s*[\r\n]",
    "mesh": _COMMENTS + rb"MeshVersionFormatted",
    "off": _COMMENTS + rb"[STCN4]{0,6}OFF(?![a-z])",
}
# These might also be the free text at the start of another format.
_HINTS = {"stl": rb"\s*solid", "obj": _COMMENTS + rb"(v|vn|vt|o|g|mtllib|usemtl)[ \t]|# OBJ"}


def suffix_of(path: Path) -> str:
    """
    >>> suffix_of(Path("Part.1.STL.gz"))
    'stl'
    """
    return Path(path.name.lower().removesuffix(".gz")).suffix[1:]


def recognise(data: bytes, guess: bool = True) -> str | None:
    """The suffix for a file that starts like this. With `guess`, signs that are less sure count too."""
    for suffix, pattern in (_SIGNATURES | _HINTS if guess else _SIGNATURES).items():
        if re.match(pattern, data[: 2**16], re.IGNORECASE | re.DOTALL):
            return suffix
    return None
