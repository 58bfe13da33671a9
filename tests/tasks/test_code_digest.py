import ast

import pytest

from tasks import code_digest
from tasks.code_digest import ROOT, core_imports, dependencies


def files(module):
    return {path.relative_to(ROOT).as_posix() for path in dependencies(module)[0]}


@pytest.mark.parametrize(
    ("task", "needs", "not_needed"),
    [
        (
            "reading.parse",
            "warehouse/readers/values/dates.py",
            "tsdep_core/stationarise/pipeline.py",
        ),
        (
            "screening.stationarise",
            "tsdep_core/stationarise/scale.py",
            "tsdep_core/screening/panel.py",
        ),
        (
            "screening.granger",
            "tsdep_core/screening/granger_tables.py",
            "tsdep_core/screening/verdicts.py",
        ),
        ("screening.ccm", "tsdep_core/ccm/neighbours.py", "warehouse/readers/values/dates.py"),
        (
            "forecast",
            "tsdep_core/forecasting/evaluation/backtest.py",
            "tsdep_core/screening/verdicts.py",
        ),
    ],
)
def test_a_stage_depends_on_the_code_that_it_runs_and_no_other(task, needs, not_needed):
    assert (ROOT / not_needed).exists()
    assert needs in files(f"tasks.{task}")
    assert not_needed not in files(f"tasks.{task}")


def test_a_task_loads_ahead_the_mathematics_of_its_functions_and_its_helpers():
    loaded = core_imports("tasks.screening.granger")
    assert {"tsdep_core.screening", "tsdep_core.stationarise.pipeline"} <= set(loaded)
    assert "tsdep_core.forecasting" not in loaded


def test_library_versions_count_but_not_the_orchestrators():
    libraries = dependencies("tasks.screening.stationarise")[1]
    assert {"numpy", "pandas"} <= libraries
    assert "prefect" not in libraries


def test_the_patterns_find_every_import_that_pythons_parser_finds():
    for path in (path for name in code_digest.PACKAGES for path in (ROOT / name).rglob("*.py")):
        parsed = {
            (node.module, alias.name) if isinstance(node, ast.ImportFrom) else (alias.name, None)
            for node in ast.walk(ast.parse(path.read_bytes()))
            if isinstance(node, ast.Import | ast.ImportFrom)
            for alias in node.names
        }
        assert parsed <= set(code_digest._imports(path, for_type_checkers=True)), path


def test_every_way_to_import_is_followed(tmp_path, monkeypatch):
    sources = {
        "ways": "import tasks.a\nfrom . import b\nfrom .c import x\n"
        "def f():\n try: pass\n except E:\n  from tasks.pack import d as e\n"
        "if TYPE_CHECKING:\n import tasks.typed\n",
        "pack/__init__": "from tasks.pack.one import d\nfrom tasks.pack.two import other",
        **dict.fromkeys(["a", "b", "c", "typed", "pack/one", "pack/two"], ""),
    }
    (tmp_path / "tasks/pack").mkdir(parents=True)
    for name, text in sources.items():
        (tmp_path / f"tasks/{name}.py").write_text(text)
    monkeypatch.setattr(code_digest, "ROOT", tmp_path)

    found = {path.stem for path in dependencies("tasks.ways")[0]}
    assert found == {"ways", "a", "b", "c", "__init__", "one"}
