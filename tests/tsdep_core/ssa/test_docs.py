import doctest
import pathlib
import re

from tsdep_core import ssa

MANUAL = pathlib.Path(__file__).resolve().parents[3] / "docs" / "ssa.md"


def test_the_manuals_examples_hold():
    failed, attempted = doctest.testfile(str(MANUAL), module_relative=False, encoding="utf-8")
    assert attempted and not failed


def test_the_manual_names_every_public_function_class_and_method():
    members = {name for kind in (ssa.SSA, ssa.MSSA, ssa.SSA2D) for name in dir(kind)}
    public = {name for name in members if not name.startswith("_")}.union(ssa.__all__)
    assert public <= set(re.findall(r"`(\w+)", MANUAL.read_text(encoding="utf-8")))
