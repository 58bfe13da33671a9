import os
import signal
import threading
from textwrap import indent

import psutil
import pytest

from flows.pipeline import head_start
from flows.runtime.worker_processes import WorkerProcesses
from flows.runtime.workers import Workers
from tests.flows.project import REPOSITORY, finish, living, save, series, wait_until
from tsdep_core import InputError

COMPARED = ("dependencies", "granger_tests", "ccm_tests", "observations", "forecasts", "backtests")
COMPARED += ("ccm_convergence", "ccm_lags", "cross_correlations", "embeddings", "factors", "series")
COMPARED += ("anomalies", "attributions", "components", "responses", "history.dependencies")
# The first worker to finish this task is killed before it can store it.
DIE_ONCE = """
import os, signal, warehouse.storage.cache as cache
def write_then_die(folder, task, output, write=cache._write):
    digest = write(folder, task, output)
    if task == {task!r}:
        try:
            os.mkdir({marker!r})
        except FileExistsError:
            return digest
        os.kill(os.getpid(), signal.SIGKILL)
    return digest
cache._write = write_then_die
"""
# Even the tiny study's workers then publish its tables and draw its report.
AS_IF_LARGE = {"MIN_BYTES": 1, "MIN_BYTES_ALONE": 5000, "MIN_SERIES_DRAWN": 0}
PUBLISHING = {"draft_tables", "draft_catalog", "draw_report"}
IN_WORKERS = "import sys\nif '--multiprocessing-fork' in sys.orig_argv:"


def tables(project):
    """The blocks follow the number of workers, and with them the order of the rows."""
    rows = "SELECT * EXCLUDE (run_id) FROM {} ORDER BY ALL"
    return {name: project.query(rows.format(name)) for name in COMPARED}


@pytest.fixture
def dask_cluster(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("PYTHONPATH", str(REPOSITORY))
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return lambda count, **options: distributed.LocalCluster(
        n_workers=count, threads_per_worker=1, **loopback, **options
    )


@pytest.fixture
def expected(project):
    """The tables of a single-process run. The project is left with a fresh home."""
    project.write_data(series().assign(echo=series(lag=5)["river"].to_numpy()[::-1]))
    project.write_study(rest="horizon = 2", targets=["river"])
    project.having_run("--workers", 1)
    found = tables(project)
    project.home = project.folder / "second-home"
    return found


@pytest.fixture
def as_if_large(monkeypatch):
    for name, value in AS_IF_LARGE.items():
        monkeypatch.setattr(head_start, name, value)


@pytest.mark.slow
@pytest.mark.parametrize("task", ["granger_screen", "draft_catalog"])
def test_a_cluster_gives_the_same_tables_even_when_a_worker_is_killed(
    project, expected, dask_cluster, as_if_large, monkeypatch, task
):
    marker = project.folder / "killed"
    with monkeypatch.context() as patch:
        patch.delenv("PREFECT_API_AUTH_STRING")  # The run must hand the workers its login.
        cluster = dask_cluster(2, preload=[DIE_ONCE.format(marker=str(marker), task=task)])
    with cluster:
        project.run("--dask", cluster.scheduler_address)

    assert marker.exists()
    assert set(project.entries().values()) >= PUBLISHING
    assert tables(project) == expected


@pytest.mark.slow
def test_a_run_fails_when_the_clusters_only_worker_is_gone(project, dask_cluster, monkeypatch):
    kill = "os.kill(os.getpid(), signal.SIGKILL)"
    marker = project.folder / "killed"
    fault = DIE_ONCE.format(marker=str(marker), task="granger_screen")
    fault = fault.replace(kill, "__import__('time').sleep(60)")
    monkeypatch.setattr("flows.runtime.pools.WORKER_TIMEOUT_SECONDS", 2)
    with dask_cluster(1, preload=[fault]) as cluster:
        threading.Thread(target=lambda: wait_until(marker.exists) and cluster.scale(0)).start()
        outcome = project.tsdep("run", project.study, "--dask", cluster.scheduler_address)

    assert (outcome.code, "lost its last worker" in outcome.err) == (1, True)
    assert project.statuses() == ["failed"]


@pytest.mark.slow
@pytest.mark.parametrize("task", ["stationarise_block", "draft_tables"])
def test_local_workers_give_the_same_tables_even_when_one_is_killed(project, expected, task):
    marker = project.folder / "killed"
    save(
        project.folder / "site/sitecustomize.py",
        IN_WORKERS + indent(DIE_ONCE, "    ").format(marker=str(marker), task=task),
    )
    path = os.pathsep.join([str(REPOSITORY), str(project.folder / "site")])
    prelude = f"from flows.pipeline import head_start; vars(head_start).update({AS_IF_LARGE})"
    outcome = finish(
        project.start("--workers", 2, prelude=prelude, PYTHONPATH=path, TSDEP_PORTABLE="1")
    )

    assert (outcome.code, "Traceback" in outcome.err, marker.exists()) == (0, False, True)
    assert ("Warning" in outcome.err, "and reused 0." in outcome.out) == (False, True)
    assert set(project.entries().values()) >= PUBLISHING
    assert list(project.home.glob(".drafts/*")) == []
    assert tables(project) == expected


@pytest.mark.slow
def test_a_large_run_that_fails_late_leaves_the_last_tables_and_no_draft(
    project, as_if_large, monkeypatch
):
    def fail(run):
        wait_until(lambda: list(project.home.glob(".drafts/*/*/catalog.duckdb")))
        raise InputError("No good.")

    project.having_run()
    before = project.results()
    project.write_data(series(130))
    with monkeypatch.context() as patch:
        patch.setattr("flows.pipeline.publishing._write_links", fail)
        assert project.tsdep("run", project.study, "--workers", 2).code == 2

    assert project.results() == before
    assert list(project.home.glob(".drafts/*")) == []
    project.run("--workers", 2)
    assert project.query("SELECT count(*) FROM observations") == [(390,)]


@pytest.mark.slow
def test_local_workers_open_no_port_and_end_with_a_killed_run(project):
    process = project.start("--workers", 2)
    wait_until(lambda: "stationarise_block" in project.entries().values())
    children = psutil.Process(process.pid).children(recursive=True)
    everyone = [psutil.Process(process.pid), *children]
    hosts = {c.laddr.ip for p in everyone for c in p.net_connections() if c.status == "LISTEN"}

    os.kill(process.pid, signal.SIGKILL)
    finish(process)
    assert len(children) >= 2
    assert hosts == set()
    wait_until(lambda: not living(children), seconds=30)


@pytest.mark.slow
def test_a_large_study_uses_a_process_for_each_core_unasked(project, monkeypatch):
    def computers():
        seen.clear()
        project.run()
        return set(seen)

    def close(pool, close=WorkerProcesses.close):
        seen.extend(process.pid for process in pool._started)
        close(pool)

    seen = []
    monkeypatch.setattr(WorkerProcesses, "close", close)
    monkeypatch.setattr("flows.runtime.workers.core_count", lambda: 2)
    assert computers() == set()

    monkeypatch.setattr("flows.runtime.workers.MIN_VALUES", 3 * 121)
    project.write_data(series(121))
    workers = computers()
    assert (len(workers), any(map(psutil.pid_exists, workers))) == (2, False)
    assert computers() == set()  # All is cached.


@pytest.mark.parametrize(("free", "asked", "count"), [(64e9, None, 8), (2e9, None, 3), (1e8, 5, 5)])
def test_no_more_workers_start_unasked_than_fit_in_memory(monkeypatch, free, asked, count):
    monkeypatch.setattr("flows.runtime.workers.core_count", lambda: 8)
    monkeypatch.setattr("flows.runtime.workers.free_memory", lambda: int(free))
    assert Workers(asked).count == count


def test_workers_and_a_cluster_together_are_refused(project):
    outcome = project.tsdep("run", project.study, "--workers", 2, "--dask", "tcp://127.0.0.1:1")
    assert (outcome.code, "not both" in outcome.err) == (2, True)
