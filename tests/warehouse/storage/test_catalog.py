import os
from contextlib import ExitStack
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from tests.warehouse.homes import commit_run
from tsdep_core.compute.system import is_unshared
from warehouse.storage import catalog as catalog_module
from warehouse.storage.catalog import begin_catalog, replace_catalog
from warehouse.storage.home import Home, file_name
from warehouse.storage.parquet import read_table, write_table
from warehouse.storage.pruning import prune_runs
from warehouse.storage.query import open_catalog
from warehouse.storage.runs import RunRecord, run_records
from warehouse.tables import TABLES
from warehouse.tables.page import page


def verdict(word):
    return pd.DataFrame({"driver": ["a"], "target": ["b"], "verdict": [word], "lag": [1.0]})


def test_main_holds_each_studys_latest_run_and_history_holds_them_all(tmp_path):
    home = Home.at(tmp_path / "study=odd [1]")
    for study, word in [("x", "none"), ("y", "coupled"), ("x", "direct")]:
        commit_run(home, study, dependencies=verdict(word))

    with open_catalog(home) as catalog:
        latest = catalog.sql("SELECT study, verdict, lag, via FROM dependencies ORDER BY 1")
        assert latest.fetchall() == [("x", "direct", 1, None), ("y", "coupled", 1, None)]
        assert catalog.sql("SELECT count(*) FROM history.dependencies").fetchall() == [(3,)]


def test_the_catalog_has_every_declared_column_with_its_comment(tmp_path):
    commit_run(Home.at(tmp_path), "x", dependencies=verdict("none"))

    with open_catalog(Home.at(tmp_path)) as catalog:
        found = catalog.sql(
            "SELECT table_name, column_name, comment FROM duckdb_columns() "
            "WHERE database_name = 'catalog' AND schema_name = 'main'"
        ).fetchall()
        [(tags,)] = catalog.sql("SELECT tags FROM duckdb_databases() WHERE readonly").fetchall()
    declared = [(t.name, c.name, c.comment) for t in TABLES.values() for c in t.columns]
    assert sorted(found) == sorted(declared)
    assert tags["storage_version"].startswith("v1.0.0")


def test_the_page_of_tables_is_current():
    written = (Path(__file__).parents[3] / "docs/tables.md").read_text()
    assert written == page(), "run: python -m warehouse.tables.page > docs/tables.md"


def test_different_study_names_never_share_a_folder():
    names = ["a b", "a-b", "A-B", "a/b", "..", "река", "море", "x" * 300, "x" * 301]
    folders = [file_name(name) for name in names]

    assert len({folder.casefold() for folder in folders}) == len(names)
    assert all(Path(folder).name == folder and len(folder) < 64 for folder in folders)


def everything(home):
    with open_catalog(home) as catalog:
        names = catalog.sql("SELECT schema_name || '.' || table_name FROM duckdb_tables").fetchall()
        return {name: catalog.sql(f"FROM {name} ORDER BY ALL").fetchall() for (name,) in names}


@pytest.fixture
def loaded(monkeypatch):
    """The runs whose `dependencies` were read from Parquet. Even a small catalog is copied."""
    monkeypatch.setattr(catalog_module, "MIN_BYTES_COPIED", 0)
    fill, seen = catalog_module._fill, []

    def watched(connection, home, schema, table, runs):
        seen.extend((schema, run.run_id) for run in runs if table.name == "dependencies")
        fill(connection, home, schema, table, runs)

    monkeypatch.setattr(catalog_module, "_fill", watched)
    return seen


def test_only_the_new_run_is_loaded_and_the_catalog_equals_one_built_afresh(tmp_path, loaded):
    home = Home.at(tmp_path)
    for study, word in [("x", "none"), ("it's", "coupled"), ("x", "direct")]:
        commit_run(home, study, dependencies=verdict(word))
    prune_runs(home, "x", keep=2)
    loaded.clear()

    new = commit_run(home, "x", dependencies=verdict("indirect"))
    assert sorted(loaded) == [("history", new.run_id), ("main", new.run_id)]
    updated = everything(home)
    assert len(updated["history.dependencies"]) == 3
    replace_catalog(home, afresh=True)
    assert updated == everything(home)


@pytest.fixture
def begun_run(tmp_path, loaded):
    """A home with a night of "x", and the next night with the catalog that it has begun."""
    home = Home.at(tmp_path)
    commit_run(home, "x", dependencies=verdict("none"), links=verdict("none"))
    (run := RunRecord.begin("x")).save(home)
    write_table(home, run, "dependencies", [verdict("direct")])
    before = everything(home)
    begun = begin_catalog(home, run.model_copy(deep=True))
    assert everything(home) == before
    write_table(home, run, "links", [verdict("direct")])
    loaded.clear()
    return home, run, begun


@pytest.mark.parametrize(
    ("meanwhile", "is_loaded_again"),
    [
        ("nothing", False),
        ("it is begun again", False),
        ("another study commits", False),
        ("the night before is pruned", False),
        ("the table is written again", True),
        ("the draft is deleted", True),
    ],
)
def test_a_begun_catalog_ends_equal_to_one_built_afresh(
    begun_run, loaded, meanwhile, is_loaded_again
):
    home, run, begun = begun_run
    match meanwhile:
        case "it is begun again":
            begun = begin_catalog(home, run.model_copy(deep=True), begun)
        case "another study commits":
            commit_run(home, "y", dependencies=verdict("coupled"))
        case "the night before is pruned":
            run_records(home)[0].delete_tables(home)
        case "the table is written again":
            write_table(home, run, "dependencies", [verdict("indirect")])
        case "the draft is deleted":
            (home.root / begun.path).unlink()
    write_table(home, run, "changes", [verdict("direct")])
    run.status = "completed"

    assert replace_catalog(home, run, begun=begun) == []
    assert (("main", run.run_id) in loaded) == is_loaded_again
    assert list(home.root.glob(".drafts/*")) == []
    finished = everything(home)
    assert [row[1] for row in finished["main.links"]] == [run.run_id]
    replace_catalog(home, afresh=True)
    assert finished == everything(home)


def test_a_run_that_fails_leaves_nothing_of_the_catalog_that_it_began(begun_run):
    home, run, _ = begun_run
    run.status, run.tables = "failed", {}
    run.save(home)

    replace_catalog(home)
    assert [row[4] for row in everything(home)["history.dependencies"]] == ["none"]
    assert list(home.root.glob(".drafts/*")) == []


def test_frames_of_any_size_are_written_in_order_in_groups_of_one_size(tmp_path, monkeypatch):
    monkeypatch.setattr("warehouse.storage.parquet.GROUP_ROWS", 4)
    home, run = Home.at(tmp_path), RunRecord.begin("x")
    frames = [pd.DataFrame({"lag": part}) for part in np.split(np.arange(14), [3, 3, 12])]
    write_table(home, run, "dependencies", frames)

    file = pq.read_metadata(run.table_path(home, "dependencies"))
    assert [file.row_group(at).num_rows for at in range(file.num_row_groups)] == [4, 4, 4, 2]
    assert read_table(home, run, "dependencies", columns=["lag"])["lag"].tolist() == [*range(14)]


@pytest.fixture
def shared_home(tmp_path, loaded, monkeypatch):
    """A home of two studies that has a spare catalog, and the list of the copies made since."""
    (tmp_path / "probe").touch()
    if not is_unshared(tmp_path / "probe"):
        pytest.skip("needs a file system that grants Linux's leases")
    monkeypatch.setattr(catalog_module, "MIN_BYTES_SPARED", 0)
    home, copies, copy = Home.at(tmp_path), [], catalog_module.copy_file
    for study in ("large", "small"):
        commit_run(home, study, dependencies=verdict("none"))
    monkeypatch.setattr(catalog_module, "copy_file", lambda *paths: copies.append(copy(*paths)))
    return home, copies


def test_a_small_study_copies_nothing_of_a_large_one(shared_home):
    home, copies = shared_home
    values = pd.DataFrame({"series": "rain", "value": np.random.default_rng(0).random(100_000)})
    commit_run(home, "large", observations=values)
    assert len(copies) == 1

    for word in ("direct", "coupled"):
        commit_run(home, "small", dependencies=verdict(word))
    assert len(copies) == 1
    updated = everything(home)
    replace_catalog(home, afresh=True)
    assert updated == everything(home)


@pytest.mark.parametrize("holder", ["a reader", "a backup's link"])
def test_a_replaced_catalog_that_someone_holds_is_never_written_to(shared_home, holder):
    home, _ = shared_home
    before, link = home.catalog.read_bytes(), home.root / "backup"
    with ExitStack() as stack:
        if holder == "a reader":
            read = stack.enter_context(home.catalog.open("rb")).read
        else:
            link.hardlink_to(home.catalog)
            read = link.read_bytes
        for word in ("direct", "coupled"):
            commit_run(home, "small", dependencies=verdict(word))
        assert read() == before
    assert len(everything(home)["history.dependencies"]) == 4


def test_a_spare_that_has_changed_is_not_used(shared_home):
    home, _ = shared_home
    with duckdb.connect(home.root / ".catalog-spare.duckdb") as stranger:
        stranger.execute("DELETE FROM history.dependencies")

    commit_run(home, "small", dependencies=verdict("direct"))
    assert len(everything(home)["history.dependencies"]) == 3


def test_a_catalog_that_a_notebook_wrote_to_is_not_carried_on(tmp_path, loaded):
    home = Home.at(tmp_path)
    commit_run(home, "x", dependencies=verdict("none"))
    with duckdb.connect(home.catalog) as notebook:
        notebook.execute("UPDATE dependencies SET verdict = 'mine'; CREATE TABLE mine (a INTEGER)")

    commit_run(home, "y", dependencies=verdict("none"))
    tables = everything(home)
    assert "main.mine" not in tables
    assert [row[4] for row in tables["main.dependencies"]] == ["none", "none"]


def test_damage_since_the_last_catalog_is_found(tmp_path, loaded):
    home = Home.at(tmp_path)
    good, bad = (commit_run(home, "x", dependencies=verdict(word)) for word in ("none", "direct"))
    bad.table_path(home, "dependencies").write_bytes(b"PAR1")
    before = home.catalog.stat()  # The catalog rots too, with no sign in its size or its time.
    home.catalog.write_bytes(bytes(before.st_size))
    os.utime(home.catalog, ns=(before.st_atime_ns, before.st_mtime_ns))

    [warning] = replace_catalog(home)
    assert bad.run_id in warning
    assert [row[1] for row in everything(home)["main.dependencies"]] == [good.run_id]


def test_a_run_stands_although_windows_will_not_replace_an_open_catalog(tmp_path, monkeypatch):
    home = Home.at(tmp_path)
    run = commit_run(home, "x", catalog=False, dependencies=verdict("none"))
    replace = Path.replace

    def refuse_the_catalog(draft, path):
        if path == home.catalog:
            raise PermissionError
        return replace(draft, path)

    monkeypatch.setenv("TSDEP_PORTABLE", "1")
    monkeypatch.setattr("tsdep_core.compute.system.REPLACE_PATIENCE_SECONDS", 0.2)
    monkeypatch.setattr(Path, "replace", refuse_the_catalog)
    [warning] = replace_catalog(home, run)
    assert "is in use" in warning
    assert run.is_whole(home, "dependencies")
