"""The ParaView filter "Flat Norm Denoise". Load this file in Tools > Manage Plugins > Load New.

It runs the msfn command, and imports nothing of msfn's: ParaView's Python needs no other package.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from paraview import print_error
from paraview.util.vtkAlgorithm import VTKPythonAlgorithmBase, smdomain, smproperty, smproxy
from vtkmodules.vtkCommonDataModel import vtkDataSet, vtkUnstructuredGrid
from vtkmodules.vtkFiltersGeneral import vtkDataSetTriangleFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader, vtkXMLUnstructuredGridWriter

PANEL = """
<DoubleVectorProperty name="Size" command="SetSize" number_of_elements="1" default_values="0">
  <BoundsDomain name="bounds" mode="scaled_extent" scale_factor="0.2" default_mode="min">
    <RequiredProperties><Property function="Input" name="Input"/></RequiredProperties>
  </BoundsDomain>
  <Documentation>Sheets thinner than this, and spikes of a smaller radius, are removed.
    In the mesh's units. At 0, msfn chooses.</Documentation>
</DoubleVectorProperty>
<StringVectorProperty name="Tag" command="SetTag" number_of_elements="1" default_values="">
  <Documentation>The faces or edges to denoise, as numbers or names with commas between them.
    Leave it empty for a bare surface, or a mesh with one inner tag.</Documentation>
</StringVectorProperty>
<IntVectorProperty name="Polish" command="SetPolish" number_of_elements="1" default_values="0">
  <BooleanDomain name="bool"/>
  <Documentation>Afterwards, move the vertices of a surface to smooth its jitter.</Documentation>
</IntVectorProperty>
<IntVectorProperty name="Part" command="SetPart" number_of_elements="1" default_values="0">
  <EnumerationDomain name="enum">
    <Entry text="Denoised" value="0"/><Entry text="Removed" value="1"/>
  </EnumerationDomain>
  <Documentation>Show what is left, or what was taken away.</Documentation>
</IntVectorProperty>
<StringVectorProperty name="Command" command="SetCommand" number_of_elements="1" default_values=""
                      panel_visibility="advanced">
  <FileListDomain name="files"/>
  <Documentation>The msfn program. If empty, the one installed with this plugin,
    or else the one on the PATH.</Documentation>
</StringVectorProperty>
"""


def find_msfn(given: str) -> str:
    """The program. A ParaView started from the desktop does not have a virtual environment on its PATH."""
    if given:
        found = shutil.which(os.path.expanduser(given))
    else:
        # From PREFIX/lib/python3.x/site-packages/msfn_cli/files/, or PREFIX/Lib/site-packages/... on Windows.
        prefixes = list(Path(__file__).resolve().parents)[4:6]
        own = [str(prefix / name) for prefix in prefixes for name in ("bin", "Scripts")]
        is_installed = Path(__file__).resolve().parent.parent.name == "msfn_cli"
        found = shutil.which("msfn", path=os.pathsep.join(own if is_installed else [])) or shutil.which(
            "msfn"
        )
    if not found:
        raise RuntimeError(
            f"cannot find the program {given or 'msfn'}. "
            "Give its full path in the filter's advanced property Command"
        )
    return found


def write_simplices(data: Any, path: Path) -> None:
    simplices = vtkDataSetTriangleFilter()
    simplices.SetInputData(data)
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputConnection(simplices.GetOutputPort())
    writer.SetFileName(str(path))
    writer.SetCompressorTypeToNone()
    writer.SetDataModeToBinary()
    if not writer.Write():
        raise RuntimeError(f"cannot write {path}; set TMPDIR to a directory with room")


def run(words: list[str], directory: str) -> None:
    # ParaView points these at its own Python, which would break msfn's.
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONHOME", "PYTHONPATH")}
    done = subprocess.run(
        words, cwd=directory, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    messages = done.stderr.decode(errors="replace").strip()
    if done.returncode not in (0, 3):  # 3: written, but not proved optimal.
        raise RuntimeError(messages or f"msfn stopped with status {done.returncode}")
    if messages:
        print(messages)


@smproxy.filter(label="Flat Norm Denoise")
@smproperty.xml(PANEL)
@smproperty.input(name="Input")
@smdomain.datatype(dataTypes=["vtkDataSet"], composite_data_supported=False)
class FlatNormDenoise(VTKPythonAlgorithmBase):  # type: ignore[misc]
    """Remove specks, spikes, handles and cavities below a size from a surface or a curve."""

    def __init__(self) -> None:
        super().__init__(inputType="vtkDataSet", outputType="vtkUnstructuredGrid")
        self._settings: dict[str, Any] = {"size": 0.0, "tag": "", "polish": 0, "part": 0, "command": ""}

    def SetSize(self, size: float) -> None:
        self._set("size", size)

    def SetTag(self, tag: str | None) -> None:
        self._set("tag", (tag or "").strip())

    def SetPolish(self, polish: int) -> None:
        self._set("polish", polish)

    def SetPart(self, part: int) -> None:
        self._set("part", part)

    def SetCommand(self, command: str | None) -> None:
        self._set("command", command or "")

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        data, output = vtkDataSet.GetData(inputs[0]), vtkUnstructuredGrid.GetData(outputs)
        try:
            if data.GetNumberOfCells():
                output.ShallowCopy(self._denoise(data))
        except (OSError, RuntimeError) as error:
            print_error(f"Flat Norm Denoise: {error}")
            return 0
        return 1

    def _set(self, name: str, value: Any) -> None:
        if self._settings[name] != value:
            self._settings[name] = value
            self.Modified()

    def _denoise(self, data: Any) -> Any:
        settings = self._settings
        words = [os.path.abspath(find_msfn(settings["command"])), "denoise", "input.vtu"]
        words += ["--removed" if settings["part"] else "-o", "output.vtu"]
        words += [f"--size={settings['size']!r}"] if settings["size"] else []
        words += [f"--tag={settings['tag']}"] if settings["tag"] else []
        words += ["--polish"] if settings["polish"] and not settings["part"] else []
        with tempfile.TemporaryDirectory(prefix="msfn-") as directory:
            write_simplices(data, Path(directory, "input.vtu"))
            run(words, directory)
            reader = vtkXMLUnstructuredGridReader()
            reader.SetFileName(str(Path(directory, "output.vtu")))
            reader.Update()
            return reader.GetOutput()
