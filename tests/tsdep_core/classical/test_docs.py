import doctest
import pathlib

from tsdep_core import classical

PAGE = pathlib.Path(__file__).resolve().parents[3] / "docs" / "classical.md"


def test_the_examples_print_what_the_page_says():
    outcome = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_the_page_lists_every_public_name():
    text = PAGE.read_text(encoding="utf-8")
    assert [name for name in classical.__all__ if f"`{name}`" not in text] == []
