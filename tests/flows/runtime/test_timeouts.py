"""A run that hangs or is killed is stopped, recorded and reported, with nothing left behind."""

import signal
import time
from contextlib import suppress
from datetime import timedelta

import psutil
import pytest

from flows.runtime.deadline import REPEAT_SECONDS, RunTimedOut, deadline
from tests.flows.project import finish, living, wait_until
from warehouse.storage.home import Home
from warehouse.storage.runs import KILLED, RunRecord

# The fault starts a process in a session of its own, as a database driver's helper might be.
PLANT = """
import ctypes, os, signal, subprocess, sys, time
import flows.runtime.deadline, {module} as module
flows.runtime.deadline.GRACE_SECONDS = {grace}
quiet = dict(stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True)
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(900)"], **quiet)
open("child", "w").write(str(child.pid))
def fault(*arguments, **keywords):
    {action}
module.{function} = fault
"""
SLEEP = "time.sleep(900)"
HOLD_THE_GIL = "ctypes.PyDLL(None).sleep(900)"
SUSPEND = "os.kill(os.getpid(), signal.SIGSTOP)"
READING = {"module": "tasks.reading.parse", "function": "read_file"}


def stopped(project, prelude, **environment):
    """Run until the end, which comes soon for each process that the run has started."""
    process = project.start(prelude=prelude, **environment)
    pid = project.folder / "child"
    child = psutil.Process(int(wait_until(lambda: pid.exists() and pid.read_text())))
    try:
        outcome = finish(process)
        wait_until(lambda: not living([child]), seconds=20)
    finally:
        for each in living([child]):
            each.kill()
    assert "Traceback" not in outcome.err
    assert outcome.err.count("Error:") == 1
    return outcome


@pytest.mark.slow
@pytest.mark.parametrize(
    ("action", "portable", "code"),
    [(SLEEP, "0", 1), (HOLD_THE_GIL, "1", 1), (SUSPEND, "0", -signal.SIGKILL)],
)
def test_a_run_is_stopped_however_it_is_stuck(project, webhook, action, portable, code):
    project.write_study(top=f'timeout = "5s"\n{webhook.key}')
    prelude = PLANT.format(**READING, action=action, grace=60 if action == SLEEP else 2)

    outcome = stopped(project, prelude, TSDEP_PORTABLE=portable)
    assert (outcome.code, "timeout of 5s" in outcome.err) == (code, True)
    [(status, error)] = project.query("SELECT status, error FROM runs")
    assert (status, "timeout of 5s" in error) == ("failed", True)
    assert [(news["event"], news["error"]) for news in webhook.received] == [("failed", error)]
    assert project.tsdep("status").code == 1


@pytest.mark.slow
def test_a_hung_task_is_not_waited_for_and_the_next_run_goes_ahead(project, webhook):
    project.write_study(top=f'timeout = "15s"\n{webhook.key}')
    place = {"module": "tasks.screening.stationarise", "function": "load_values"}

    outcome = stopped(project, PLANT.format(**place, action=SLEEP, grace=600), TSDEP_PORTABLE="1")
    assert (outcome.code, webhook.events()) == (1, ["failed"])
    assert "most recent call first" in (project.home / "logs/timeouts.log").read_text()
    project.write_study()
    project.run()
    assert project.statuses() == ["failed", "completed"]


@pytest.mark.slow
def test_a_killed_run_is_reported_at_once_and_once(project, webhook):
    project.write_study(top=webhook.key)
    kill = "import os, tasks.reading.parse as parse\n"
    kill += "parse.read_file = lambda *_, **__: os.kill(os.getpid(), 9)"

    assert finish(project.start(prelude=kill)).code == -signal.SIGKILL
    assert [news["error"] for news in webhook.received] == [KILLED]
    assert project.statuses() == ["failed"]
    assert project.tsdep("run", project.study, "--target", "sea").code == 2
    assert len(webhook.received) == 1


def test_a_run_that_outlasts_its_guard_too_needs_attention(offline, tmp_path):
    home = Home.at(tmp_path / "tsdep-home")
    home.create()
    record = RunRecord.begin("slow").model_copy(update={"timeout_seconds": 3600})
    record.save(home)
    with home.study_lock("slow"):
        assert offline("status").code == 0
        record.started_at -= timedelta(hours=2)
        record.save(home)
        status = offline("status")
    assert (status.code, "outlasted its `timeout`" in status.out) == (1, True)


def test_a_timeout_that_a_library_drops_is_raised_again(tmp_path):
    def run():
        with deadline(0.01, tmp_path / "log"):
            with suppress(BaseException):
                time.sleep(20)
            time.sleep(20)

    with pytest.raises(RunTimedOut, match="longer than its timeout"):
        run()
    assert (tmp_path / "log").read_text().count("Current thread") == 1


def test_a_run_that_is_stopping_is_left_to_clean_up(tmp_path):
    done = []

    def clean_up(what):
        time.sleep(4 * REPEAT_SECONDS)
        done.append(what)

    with deadline(0.01, tmp_path / "log"):
        try:
            time.sleep(20)
        except RunTimedOut as error:
            try:
                raise OSError
            except OSError:
                clean_up("unwinding")
            error.heeded = True
        clean_up("heeded")
    assert done == ["unwinding", "heeded"]
