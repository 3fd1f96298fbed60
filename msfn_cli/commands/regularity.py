"""What `bounds` and `deform` both say of a mesh."""

from msfn_cli.deformation.bounds import Bounds


def flat_cells_warning(found: Bounds, source: str) -> str:
    cell = f"cell {found.worst_cells[0].cell}"
    which = f"{cell} has" if found.flat_cells == 1 else f"{found.flat_cells:,} cells, from {cell} on, have"
    return (
        f"{source}: {which} zero volume, so κ1 and κ2 are infinite and the theorem bounds nothing; "
        "for bounds, remesh without degenerate cells"
    )
