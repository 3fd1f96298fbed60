"""Write VTP, which is VTU with a section for each dimension."""

from collections.abc import Iterator

from msfn_cli.files.flattening import with_tag_array
from msfn_cli.files.formats.vtu_writer import connectivity, document
from msfn_cli.files.mesh import Mesh


def write(mesh: Mesh, text: bool) -> Iterator[bytes]:
    mesh = with_tag_array(mesh)
    sections = {("Verts", "Lines", "Polys")[k]: connectivity([block]) for k, block in mesh.cells.items()}
    return document(mesh, "PolyData", sections)
