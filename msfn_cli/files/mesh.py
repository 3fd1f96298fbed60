"""What a mesh file holds, whatever its format."""

from dataclasses import dataclass, field

from msfn_cli.arrays import Array, Floats, Ints


@dataclass
class Cells:
    """The simplices of one dimension, as the file orients them, and arrays with a row for each."""

    simplices: Ints
    data: dict[str, Array] = field(default_factory=dict)


@dataclass
class Tag:
    """A numbered set of cells of one dimension. Among the mesh's top cells it is called a region."""

    id: int
    name: str | None
    dimension: int
    members: Ints  # Rows of the Cells of that dimension.
    signs: Array  # −1 where the tag holds the cell reversed, else 1.


@dataclass
class Mesh:
    """Points, and cells by their dimension."""

    points: Floats
    cells: dict[int, Cells]
    point_data: dict[str, Array] = field(default_factory=dict)
    field_data: dict[str, Array] = field(default_factory=dict)
    # Sets that the format itself names, such as Gmsh's physical groups, which may overlap.
    groups: list[Tag] = field(default_factory=list)
    # The cell array that the file itself declares to be a chain's coefficients, as msfn's own files do.
    coefficients: str | None = None
    source: str = "the mesh"  # What messages call the file.
    # Names for the values of the default tag array, by (dimension, value).
    tag_names: dict[tuple[int, int], str] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        return not any(len(block.simplices) for block in self.cells.values())

    @property
    def dimension(self) -> int:
        """The highest dimension that has cells; in an empty chain, the highest that is declared."""
        filled = [k for k, block in self.cells.items() if len(block.simplices)]
        return max(filled or self.cells, default=0)
