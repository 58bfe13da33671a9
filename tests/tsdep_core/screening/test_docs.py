import pathlib
import re

DOCS = pathlib.Path(__file__).parents[3] / "docs"


def test_the_example_on_the_methods_page_finds_its_link():
    (example,) = re.findall(r"```python\n(.*?)```", (DOCS / "methods.md").read_text(), re.DOTALL)
    names = {}
    exec(example, names)
    assert names["links"]["verdict"].tolist() == ["direct", "none"]
