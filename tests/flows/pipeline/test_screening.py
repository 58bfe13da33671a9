import numpy as np
import pandas as pd
import pytest

from flows.pipeline.screening import MAX_PAIRS_PER_BLOCK, target_blocks
from tests.flows.project import finish
from tests.warehouse.report.studies import Reading

HIDDEN = "SELECT level FROM notes WHERE message LIKE '%hidden common driver%'"


def sharing_a_driver(count):
    shared, *own = np.random.default_rng(0).normal(size=(count + 1, 300))
    days = pd.date_range("2020-01-01", periods=300, name="date")
    return pd.DataFrame({f"s{at}": shared + 0.7 * each for at, each in enumerate(own)}, days)


def run_on(project, frame):
    for path in (project.folder / "data").iterdir():
        path.unlink()
    project.write_data(frame.round(4))
    return project.run()


@pytest.mark.parametrize(("count", "workers"), [(1, 2), (3, 1), (1000, 32), (5000, 2)])
def test_blocks_hold_each_target_once_and_keep_every_worker_busy(count, workers):
    names = [f"s{number}" for number in range(count)]
    blocks = target_blocks(names, count, workers)
    assert [name for block in blocks for name in block] == names
    assert max(map(len, blocks)) * count <= MAX_PAIRS_PER_BLOCK
    assert len(blocks) >= min(count, 4 * workers)


@pytest.mark.slow
def test_only_the_named_targets_are_screened_and_an_impossible_link_is_not(project):
    project.write_study(rest='[screen]\ntargets = ["River"]\nimpossible = [["noise", "river"]]')
    project.run()

    rows = project.query("SELECT driver, target, verdict, reason FROM dependencies ORDER BY ALL")
    assert [row[:3] for row in rows] == [
        ("noise", "river", "untestable"),
        ("rain", "river", "direct"),
    ]
    assert "declared impossible" in rows[0][3]
    for table in ("granger_tests", "ccm_tests"):
        assert project.query(f"SELECT DISTINCT driver, target FROM {table}") == [("rain", "river")]


@pytest.mark.slow
def test_many_blocks_whose_evidence_is_gathered_give_the_verdicts_of_a_few(project):
    frame = sharing_a_driver(7)
    frame["s6"] += 2 * frame["s0"].shift(2)
    frame["s1"] += 2 * frame["s5"].shift(1)
    every_row = "SELECT * EXCLUDE (run_id) FROM dependencies ORDER BY driver, target"
    run_on(project, frame)
    few = project.query(every_row)

    many = "import flows.pipeline.screening as s; s.MAX_PAIRS_PER_BLOCK = s.MAX_FILES_READ = 1"
    outcome = finish(project.start(prelude=many))
    assert (outcome.code, "Gather evidence" in outcome.err) == (0, True), outcome.err
    assert project.query(every_row) == few
    assert {"direct", "synchronous"} <= {cell for row in few for cell in row}


@pytest.mark.slow
@pytest.mark.parametrize("key", ['targets = ["rivr"]', 'impossible = [["rivr", "rain"]]'])
def test_a_misspelt_series_is_refused(project, key):
    project.write_study(rest=f"[screen]\n{key}")
    outcome = project.tsdep("run", project.study)
    assert (outcome.code, "'rivr'" in outcome.err, "'river'" in outcome.err) == (2, True, True)


@pytest.mark.slow
def test_a_hidden_driver_of_a_few_series_gets_a_warning(project):
    assert "Nearly all the 10 pairs" in run_on(project, sharing_a_driver(5)).err
    assert project.query(HIDDEN) == [("warning",)]


@pytest.mark.slow
def test_a_pair_that_is_tested_one_way_counts_as_a_whole_pair(project):
    project.write_study(rest="[series.s0]\nexogenous = true\n[series.s1]\nexogenous = true")
    assert "Nearly all the 9 pairs" in run_on(project, sharing_a_driver(5)).err


@pytest.mark.slow
def test_a_hidden_driver_of_many_is_a_factor_in_the_report(project):
    run_on(project, sharing_a_driver(9))

    assert project.query(HIDDEN) == []
    assert project.query("SELECT factor, count(*) FROM factors GROUP BY ALL") == [(1, 9)]
    reading = Reading(project.home / "reports" / "tiny.html")
    assert "Groups that move together" in reading.text
    assert {f"s{at}" for at in range(9)} in [set(cell.split(", ")) for cell in reading.within("td")]
