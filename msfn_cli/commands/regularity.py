"""What `bounds` and `deform` both say of a mesh."""

from msfn_cli.chains.complex import Complex
from msfn_cli.commands.console import count_cells
from msfn_cli.deformation.bounds import Bounds
from msfn_cli.errors import InputError
from msfn_cli.files.mesh import Mesh


def top_complex(file: Mesh) -> Complex:
    """The file's cells of the highest dimension, in the file's order."""
    if file.dimension == 0:
        raise InputError("it holds no cells but points; give a mesh of edges, triangles or tetrahedra")
    return Complex(file.points, file.cells[file.dimension].simplices)


def mesh_report(mesh: Complex) -> dict[str, float]:
    mass = float(mesh.volumes(mesh.dimension).sum())
    return {"dimension": mesh.dimension, "points": len(mesh.points), "cells": len(mesh.cells), "mass": mass}


def mesh_line(mesh: Complex, source: str) -> str:
    return (
        f"{count_cells(len(mesh.cells), mesh.dimension)} on {count_cells(len(mesh.points), 0)}, from {source}"
    )


def flat_cells_warning(found: Bounds, source: str) -> str:
    cell = f"cell {found.worst_cells[0].cell}"
    which = f"{cell} has" if found.flat_cells == 1 else f"{found.flat_cells:,} cells, from {cell} on, have"
    return (
        f"{source}: {which} zero volume, so κ1 and κ2 are infinite and the theorem bounds nothing; "
        "for bounds, remesh without degenerate cells"
    )
