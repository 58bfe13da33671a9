import re

import pytest

from tests.warehouse.homes import commit_run
from tests.warehouse.report.studies import noise, screened
from warehouse.report import body, write_report
from warehouse.report.document import render_part
from warehouse.report.results import Results
from warehouse.storage.home import Home


@pytest.fixture
def renders(monkeypatch):
    """For each time that a body is rendered, the queries that it ran."""
    calls, render, sql = [], body.render_body, Results._sql

    def watched(*arguments):
        queries = []
        with monkeypatch.context() as patch:
            patch.setattr(Results, "_sql", lambda *given: queries.append(given[1]) or sql(*given))
            calls.append(queries)
            return render(*arguments)

    monkeypatch.setattr(body, "render_body", watched)
    return calls


def test_charts_are_drawn_again_only_when_a_value_has_changed(tmp_path, renders):
    home, tables = Home.at(tmp_path), screened(noise(["a", "b"]), [("a", "b", 0.2)])
    for change, drawn in ((0, 1), (0, 1), (5, 2)):
        tables["observations"].loc[0, "value"] += change
        run = commit_run(home, "power", **tables)
        reused = write_report(home, "power", reuse=True).read_text()
        assert len(renders) == drawn
        assert run.run_id in reused
        assert reused == write_report(home, "power", tmp_path / "fresh.html").read_text()


def test_the_body_reads_nothing_that_its_key_leaves_out(whole_home, tmp_path, renders, monkeypatch):
    monkeypatch.setattr(Home, "cache", tmp_path / "cache")
    write_report(whole_home, "power", tmp_path / "report.html", reuse=True)
    [queries] = renders
    read = {name for query in queries for name in re.findall(r"(?:FROM|JOIN) (\w+)", query)}
    assert "observations" in read and not read & body.UNREAD_TABLES
    assert all(x.startswith("SELECT since FROM") for x in queries if "FROM links" in x)


def test_a_body_that_is_rendered_in_parts_is_the_same(whole_home, tmp_path, monkeypatch):
    def apart(parts):
        asked.extend(parts)
        return [render_part(whole_home, "power", part) for part in parts]

    asked = []
    monkeypatch.setattr(Home, "cache", tmp_path / "cache")
    whole = write_report(whole_home, "power", tmp_path / "whole.html")
    joined = write_report(whole_home, "power", tmp_path / "j.html", reuse=True, render_parts=apart)
    assert (len(asked), joined.read_text()) == (3, whole.read_text())
