"""The Makefile in the docs, run by GNU Make."""

import os
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from support import MSFN, ROOT, SAMPLES, report, require

AWKWARD = "R&D's<1>"


@pytest.fixture
def make(tmp_path):
    require(shutil.which("make"), "make")
    # The example runs from a copy, as Make cannot cope with a space in the path of the repository.
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    (tmp_path / "sample_meshes").mkdir()
    for part in SAMPLES.glob("pyramid.1.*"):
        shutil.copy(part, tmp_path / "sample_meshes")
    clean = {key: value for key, value in os.environ.items() if not key.startswith(("MAKE", "MFLAGS"))}
    clean["PATH"] = os.pathsep.join([os.path.dirname(MSFN), clean["PATH"]])

    def make(*words, **environment):
        words = ["make", "-j2", "-f", "docs/examples/Makefile", *words]
        options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 600}
        return subprocess.run(words, env=clean | environment, **options)

    return make


def steps(path):
    return [
        (float(step.get("timestep")), step.get("file")) for step in ElementTree.parse(path).iter("DataSet")
    ]


def results(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir() if path.suffix != ".stamp"}


def test_parallel_runs_from_a_cold_cache_equal_one_sweep_and_are_not_repeated(make, tmp_path):
    first = make(NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert first.returncode == 0, first.stderr
    assert list((tmp_path / "cache").rglob("*.nbi"))
    report("denoise", SAMPLES / "pyramid.1.node", "--tag", 2, "-l", "0.01,2,6,50", "-o", f"{tmp_path}/sweep/")
    assert len(results(tmp_path / "out")) == 10 and results(tmp_path / "out") == results(tmp_path / "sweep")
    assert make("--question").returncode == 0

    changed = make("LAMBDAS=2 1e1", NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert changed.stdout.count("msfn denoise") == 1
    assert steps(tmp_path / "out/pyramid.1.removed.pvd") == [
        (2, "pyramid.1.removed.2.vtu"),
        (10, "pyramid.1.removed.1e1.vtu"),
    ]
    assert make("--dry-run", "FLAGS=--tag=2").stdout.count("msfn denoise") == 4
    (tmp_path / "sample_meshes/pyramid.1.face").touch()
    assert make("--dry-run").stdout.count("msfn denoise") == 4
    assert make("clean").returncode == 0 and not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize("flags", ["--tag 99", "--tag 2 --time-limit 1e-9"], ids=["refused", "not proved"])
def test_a_failed_run_leaves_no_target(make, tmp_path, flags):
    failed = make("LAMBDAS=2", f"FLAGS={flags}", f"OUT={AWKWARD}")
    assert failed.returncode != 0 and "msfn: " in failed.stderr
    assert results(tmp_path / AWKWARD) == {}
