"""Several studies in one command, as `tsdep demo` runs them."""

import threading
from contextlib import nullcontext

import pytest

from flows.pipeline.ingestion import ingest
from flows.pipeline.stages import stationarise
from flows.runtime.launch import run_studies
from flows.runtime.worker_processes import WorkerProcesses
from flows.runtime.workers import Workers
from flows.study.load import load_study
from tsdep_core import InputError
from warehouse.storage.home import Home

pytestmark = pytest.mark.slow
STATUSES = "SELECT study, status, error FROM runs ORDER BY study"


class Shown:
    def __init__(self, run):
        run.write_tables()
        run.commit()
        self.show = lambda: print(f"Findings of {run.study.name}")


def run_both(project, workers, pipeline):
    studies = [load_study([project.study], name=name) for name in ("first", "second")]
    run_studies(Home.at(project.home), studies, Workers(workers), pipeline=pipeline)


@pytest.mark.parametrize("fails", [False, True])
def test_the_second_study_runs_beside_the_first_and_cannot_spoil_it(
    project, capsys, monkeypatch, fails
):
    def pipeline(run):
        inputs = ingest(run)
        if run.study.name == "first":
            lock = run.home.study_lock("second")
            assert begun.wait(120)
            with lock.acquire(timeout=120):  # The second has ended.
                stationarise(run, inputs)
        else:
            begun.set()
            if fails:
                raise InputError("No good.")
            stationarise(run, inputs)
        return Shown(run)

    def close(pool, close=WorkerProcesses.close):
        started.append(len(pool._started))
        close(pool)

    begun, started = threading.Event(), []
    monkeypatch.setattr(WorkerProcesses, "close", close)
    with pytest.raises(InputError, match="No good") if fails else nullcontext():
        run_both(project, 2, pipeline)

    shown = [line for line in capsys.readouterr().out.splitlines() if "Findings" in line]
    assert shown == ["Findings of first", "Findings of second"][: 2 - fails]
    second = ("failed", "No good.") if fails else ("completed", None)
    assert project.query(STATUSES) == [("first", "completed", None), ("second", *second)]
    assert started == [2]


def test_when_the_first_study_fails_the_one_beside_it_is_recorded_as_stopped(project):
    def pipeline(run):
        inputs = ingest(run)
        if run.study.name == "first":
            assert begun.wait(120)
            raise InputError("No good.")
        begun.set()
        with run.home.study_lock("first").acquire(timeout=120):
            stationarise(run, inputs)

    begun = threading.Event()
    with pytest.raises(InputError, match="No good"):
        run_both(project, 2, pipeline)
    assert project.query(STATUSES) == [
        ("first", "failed", "No good."),
        ("second", "failed", "The worker processes have been stopped."),
    ]


def test_with_one_worker_the_studies_take_turns(project):
    def pipeline(run):
        ingest(run)
        threads.append((run.study.name, threading.current_thread()))
        return Shown(run)

    threads = []
    run_both(project, 1, pipeline)
    assert threads == [(name, threading.main_thread()) for name in ("first", "second")]
