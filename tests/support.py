"""What the tests share: paths, the command, and the rule for tests that need something from outside."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

ROOT = Path(__file__).resolve().parents[1]
SAMPLES = ROOT / "sample_meshes"
SHARED = ROOT.parent / "shared"
MSFN = str(Path(sys.executable).with_name("msfn"))


def require(present, what):
    """Skip for want of something optional. CI provides everything, so there the want is a failure."""
    if not present:
        (pytest.fail if os.environ.get("MSFN_TEST_ALL") else pytest.skip)(f"needs {what}")


def shared(name):
    require((SHARED / name).exists(), f"../shared/{name}")
    return SHARED / name


def run(*words, stdin=None):
    """Run msfn in this process. The result has exit_code, stdout and stderr."""
    from msfn_cli.commands.main import cli

    return CliRunner().invoke(cli, [str(word) for word in words], input=stdin, catch_exceptions=False)


def report(*words):
    """The JSON report of a command that must succeed."""
    result = run(*words, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def refusal(*words):
    """The message of a command that must refuse its input."""
    result = run(*words)
    assert result.exit_code == 2, result.output
    assert not result.stdout
    return result.stderr


def spawn(*words, **options):
    """Run the installed command in a process of its own."""
    return subprocess.run([MSFN, *map(str, words)], capture_output=True, timeout=600, **options)
