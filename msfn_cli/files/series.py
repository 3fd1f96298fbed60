"""PVD files, which ParaView opens as an animation with λ for its time."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from msfn_cli.errors import InputError
from msfn_cli.files.atomic import write_atomically

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_series(path: str | Path, members: Mapping[float, Path]) -> None:
    """Index a VTU file for each λ. Names are relative, so that the files can be moved together."""
    path = Path(path)
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for lam, member in sorted(members.items()):
        # ".." is followed from where a directory really is, not from a link to it.
        name = os.path.relpath(member.parent.resolve() / member.name, path.parent.resolve())
        if _NOT_IN_XML.search(name):
            raise InputError(f"{path} cannot list {name!r}, as XML has no such characters; rename the file")
        # Every digit is kept: ParaView merges the steps whose times read the same.
        time = repr(float(lam) + 0.0).removesuffix(".0")
        ElementTree.SubElement(collection, "DataSet", timestep=time, part="0", file=Path(name).as_posix())
    ElementTree.indent(root)
    write_atomically(path, ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")
