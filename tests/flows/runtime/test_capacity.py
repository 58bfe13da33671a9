import io
from types import SimpleNamespace

import pytest
from rich.console import Console
from rich.progress import Progress

from flows.output.console import Stages, TimeLeftColumn
from flows.runtime import capacity
from flows.runtime.capacity import Size, long_run_notice, refuse_if_too_large
from flows.runtime.workers import Workers
from tests.flows.project import Project
from tsdep_core.errors import InputError

WIDE = Size(series=5000, steps=1000, targets=5000)


@pytest.fixture
def machine(monkeypatch):
    def having(memory=10**12, disk=10**12):
        monkeypatch.setattr(capacity, "MIN_BYTES", 0)
        monkeypatch.setattr(capacity, "free_memory", lambda: memory)
        usage = SimpleNamespace(disk_usage=lambda _: SimpleNamespace(free=disk))
        monkeypatch.setattr(capacity, "shutil", usage)

    return having


def test_too_many_workers_are_refused_with_the_way_out(machine, tmp_path):
    machine(memory=3 * WIDE.worker_bytes)
    with pytest.raises(InputError, match=r"24,995,000 pairs.* on 4 workers.*Leave out --workers"):
        refuse_if_too_large(WIDE, Workers(4), tmp_path)
    refuse_if_too_large(WIDE, Workers(3), tmp_path)


def test_a_few_targets_fit_on_a_disk_that_all_pairs_would_fill(machine, tmp_path):
    machine(disk=2 * 10**9)
    with pytest.raises(InputError, match=r"2\.0 GB free.*`targets` of \[screen\]"):
        refuse_if_too_large(WIDE, Workers(2), tmp_path)
    refuse_if_too_large(Size(5000, 1000, 20), Workers(2), tmp_path)


def test_the_copy_of_the_present_catalog_needs_room_too(machine, tmp_path):
    small = Size(3, 100, 3)
    machine(disk=small.disk_bytes + 1000)
    refuse_if_too_large(small, Workers(1), tmp_path)
    (tmp_path / "catalog.duckdb").write_bytes(bytes(2000))
    with pytest.raises(InputError, match="of disk"):
        refuse_if_too_large(small, Workers(1), tmp_path)


@pytest.mark.parametrize(("asked", "count"), [(None, 5), (32, 32)])
def test_a_wide_study_takes_as_many_workers_as_fit_unless_told(monkeypatch, capsys, asked, count):
    monkeypatch.setattr("flows.runtime.workers.core_count", lambda: 8)
    monkeypatch.setattr("flows.runtime.workers.free_memory", lambda: 7 * 10**9)
    (workers := Workers(asked)).make_room(WIDE.worker_bytes)
    assert workers.count == count
    assert ("memory for 5 workers only, not 8" in capsys.readouterr().err) == (asked is None)


@pytest.mark.parametrize("lacking", ["memory", "disk"])
def test_the_command_refuses_before_it_screens(machine, offline, tmp_path, lacking):
    project = Project(tmp_path, offline)
    machine(**{lacking: 1000})
    outcome = offline("run", project.study)
    assert (outcome.code, f"of {lacking}" in outcome.err) == (2, True)
    assert set(project.entries().values()) == {"parse_file", "align_series"}


def test_only_a_long_run_is_announced_and_more_workers_shorten_it():
    assert long_run_notice(Size(126, 770, 126), Workers(2)) is None
    assert "hours, on 1 worker," in long_run_notice(Size(20_000, 1000, 20_000), Workers(1))
    assert "minutes, on 32 workers," in long_run_notice(Size(10_000, 1000, 10_000), Workers(32))


@pytest.mark.slow
def test_a_long_run_gives_its_estimate_before_the_work(project, monkeypatch):
    monkeypatch.setattr(capacity, "LONG_SECONDS", 0)
    printed = project.run().err
    assert printed.index("Screening 6 pairs will take roughly") < printed.index("Stationarise...")


@pytest.mark.slow
def test_a_stages_bar_advances_while_the_flow_waits_for_a_later_stage(project, monkeypatch):
    def advance(stages, stage, advance=Stages.advance):
        order.append(stage)
        advance(stages, stage)

    order = []
    monkeypatch.setattr(Stages, "advance", advance)
    project.write_study(rest="horizon = 2", targets=["river"])
    project.run("--workers", 1)
    assert order.index("Forecast") < order.index("Fit equations")


def bars_at(clock, **options):
    console = Console(file=io.StringIO())
    return Progress(TimeLeftColumn(), console=console, get_time=lambda: clock.now, **options)


def test_the_bar_counts_down_by_the_pace_so_far():
    clock = SimpleNamespace(now=0)
    stages = Stages(bars := bars_at(clock))
    for _ in range(10):
        stages.add("Granger screen")

    def shown(now):
        clock.now = now
        return bars.columns[0].render(bars.tasks[0]).plain

    assert shown(600) == ""
    stages.advance("Granger screen")
    assert (shown(600), shown(900)) == ("about 90 minutes left", "about 85 minutes left")


def test_a_log_gets_the_time_left_now_and_then(capsys):
    clock = SimpleNamespace(now=0)
    stages = Stages(bars_at(clock, disable=True))
    for _ in range(8):
        stages.add("Granger screen")
    for _ in range(8):
        clock.now += 120
        stages.advance("Granger screen")
    assert capsys.readouterr().err.splitlines() == [
        "Granger screen...",
        "Granger screen: 3 of 8 done, about 10 minutes left.",
        "Granger screen: 6 of 8 done, about 4 minutes left.",
    ]
