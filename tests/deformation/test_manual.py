import doctest

from support import ROOT


def test_the_manuals_example_runs():
    outcome = doctest.testfile(str(ROOT / "docs/deformation.md"), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed
