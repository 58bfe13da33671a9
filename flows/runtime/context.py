"""A run in progress: it submits tasks, collects their tables, and commits all or nothing."""

import contextlib
import shutil
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

import pandas as pd
from filelock import Timeout

from flows.output.console import Stages, progress, tell, warn
from flows.output.failures import describe_error
from flows.output.news import Kind, News, send_news
from flows.runtime import deadline
from flows.runtime.failed_runs import close_killed_runs, fail_after_commit, record_failure
from flows.runtime.guard import Orders, guarded
from flows.runtime.pools import Pool
from flows.runtime.workers import Workers
from flows.schedule.staleness import newly_stale_sources
from flows.study.model import Study
from tasks.caching import CachedTask, Call
from tsdep_core.compute.threads import core_count
from warehouse.report import write_report
from warehouse.report.body import RenderParts
from warehouse.storage.cache import Cache, Entry
from warehouse.storage.catalog import replace_catalog
from warehouse.storage.catalog_contents import Begun
from warehouse.storage.home import Home
from warehouse.storage.parquet import adopt_table, read_table, write_table
from warehouse.storage.pruning import prune_cache, prune_runs
from warehouse.storage.runs import RunRecord, latest_good, run_records
from warehouse.tables import TABLES

MAX_WARNINGS_PRINTED = 10


@dataclass(frozen=True)
class Job:
    """A task that has been submitted."""

    call: Call
    future: Any


@dataclass
class Run:
    home: Home
    study: Study
    record: RunRecord
    previous: RunRecord | None
    """The study's latest good run."""
    stages: Stages
    workers: Workers
    report: Path | None = None
    worth_recording: bool = True
    _pool: Pool = field(init=False)
    _jobs: list[Job] = field(default_factory=list)
    _makers: dict[str, UUID] = field(default_factory=dict)
    """The task run that gave each result, by the result's key."""
    _used: dict[str, Entry] = field(default_factory=dict)
    _written: dict[str, list[Entry]] = field(default_factory=dict)
    _notes: dict[tuple[str, str, str], None] = field(default_factory=dict)
    _unsent: list[News] = field(default_factory=list)

    @property
    def cache(self) -> Cache:
        return Cache(self.home.cache)

    @contextlib.contextmanager
    def workers_started(self) -> Iterator[None]:
        """Within this, and within a Prefect flow, tasks may be submitted."""
        with self.workers.pool() as self._pool:
            yield
            for job in self._jobs:  # Nothing has waited for those that only show a stored result.
                if job.call.stored:
                    self._pool.result(job.future)

    def begin_early(self, task: CachedTask, calls: Iterable[tuple[str, dict[str, Any]]]) -> None:
        """Have any local processes compute these calls now. The flow submits them as usual."""
        self.workers.begin(Call(task, self.cache, label, arguments) for label, arguments in calls)

    def submit(self, task: CachedTask, label: str, **arguments: Any) -> Job:
        """Start a task on a worker. `label` says what it works on.

        If its result is stored, the task only shows as `Cached` in Prefect's UI.
        """
        call = Call(task, self.cache, label, arguments)
        self.stages.add(task.title)
        if not self.workers.has_begun(call) and (entry := self.cache.get(call.key)):
            call.stored = self._used.get(entry.key, entry)  # This run may have computed it.
        after = {self._makers[each.key] for each in call.inputs() if each.key in self._makers}
        self._jobs.append(job := Job(call, self._pool.submit(call, after)))
        # Not when it is gathered: the flow may be waiting for a later stage all that time.
        job.future.add_done_callback(lambda _: self.stages.advance(task.title))
        return job

    def wait(self, job: Job) -> Entry:
        """The result of a job, which is not counted among the run's results."""
        entry = job.call.stored or self._pool.result(job.future)
        self._makers[entry.key] = job.future.task_run_id
        return entry

    def gather(self, jobs: Iterable[Job]) -> list[Entry]:
        return [self.use(self.wait(job), job.call.label) for job in jobs]

    def call(self, task: CachedTask, label: str, **arguments: Any) -> Entry:
        return self.gather([self.submit(task, label, **arguments)])[0]

    def use(self, entry: Entry, subject: str) -> Entry:
        """Count an entry, and take the lists `warnings` and `notes` from its facts."""
        self._used.setdefault(entry.key, entry)
        facts = entry.facts
        warnings = facts.get("warnings", [])
        for message in [*warnings, *facts.get("notes", [])]:
            self.note(subject, message, level="warning" if message in warnings else "note")
        return entry

    def note(self, subject: str, message: str, *, level: str = "note") -> None:
        self._notes[level, subject, message] = None

    def announce(self, news: News) -> None:
        """Tell the webhooks and Prefect. Before the commit, the news waits for it."""
        if self.record.status == "completed":
            send_news(self.study.webhooks, self.study.name, self.record.run_id, news)
        else:
            self._unsent.append(news)

    def flag(self, subject: str, message: str, *, kind: Kind | None = None) -> None:
        """Record a problem that leaves the run completed, before or after its commit.

        It is printed as a warning, and `tsdep status` shows it until the study's next completed
        run. With a `kind`, it is announced too.
        """
        problem = f"{subject}: {message}"
        self.record.problems.append(problem)
        if self.record.status == "completed":
            with self.home.catalog_lock():
                self.record.save(self.home)
            warn(problem)
        else:
            self.note(subject, message, level="warning")
        if kind:
            details = {"subject": subject, "error": message}
            self.announce(News(kind, f"{self.study.name} needs attention. {problem}", details))

    def write(self, table: str, frame: pd.DataFrame) -> None:
        write_table(self.home, self.record, table, [frame])

    def read(
        self, table: str, filters: Sequence[Any] | None = None, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """A table that this run has written."""
        return read_table(self.home, self.record, table, filters, columns)

    def read_previous(self, table: str) -> pd.DataFrame:
        return read_table(self.home, self.previous, table)

    def unwritten(self) -> dict[str, list[Entry]]:
        """The results so far that hold a frame named after a table, if that is not yet written."""
        holders: dict[str, list[Entry]] = {}
        for entry in self._used.values():
            for name in TABLES.keys() & entry.frame_names:
                holders.setdefault(name, []).append(entry)
        return {name: each for name, each in holders.items() if each != self._written.get(name)}

    def write_tables(self) -> None:
        due = self.unwritten()

        def write(name: str) -> None:
            write_table(self.home, self.record, name, (each.table(name) for each in due[name]))

        with ThreadPoolExecutor(core_count()) as threads:
            list(threads.map(write, sorted(due)))
        self._written |= due

    def adopt(self, table: str, holders: list[Entry], draft: Path, digest: str) -> None:
        """Take as a table the file that a worker wrote from these results."""
        adopt_table(self.home, self.record, table, draft, digest)
        self._written[table] = holders

    def commit(self, begun: Begun | None = None, render_parts: RenderParts | None = None) -> None:
        """Make the tables that were written the study's latest, and write its report."""
        notes = pd.DataFrame(list(self._notes), columns=["level", "subject", "message"])
        self.write("notes", notes)
        keys = [key for entry in self._used.values() for key in (entry.key, *entry.part_keys)]
        self.record.cache_keys_path(self.home).write_text("\n".join(keys))
        with self.home.catalog_lock():
            prune_runs(self.home, self.study.name, self.study.keep.runs)
            completed = self.ended("completed")
            damage = replace_catalog(self.home, completed, begun=begun)
            self.record = completed
            prune_cache(self.home)
        warnings = [f"{at}: {text}" for level, at, text in self._notes if level == "warning"]
        for message in damage + warnings[:MAX_WARNINGS_PRINTED]:
            warn(message)
        if (more := len(warnings) - MAX_WARNINGS_PRINTED) > 0:
            warn(f"{more} more warnings are in the table `notes`.")
        try:
            self.report = write_report(
                self.home, self.study.name, reuse=True, render_parts=render_parts
            )
        except Exception as error:  # The tables are published, and the report can be made again.
            warn(f"The report was not written; `tsdep report` tries again. {describe_error(error)}")
        for news in self._unsent:
            self.announce(news)

    def ended(self, status: str, error: str | None = None) -> RunRecord:
        cached = sum(entry.cached for entry in self._used.values())
        counts = {"tasks_run": len(self._used) - cached, "tasks_cached": cached}
        end = {"status": status, "error": error, "finished_at": datetime.now(UTC)}
        return self.record.model_copy(update=counts | end)


@contextlib.contextmanager
def sole_run(home: Home, study: str) -> Iterator[None]:
    """Wait until no other run of the study is in progress, and keep it so."""
    home.create()
    lock = home.study_lock(study)
    try:
        lock.acquire(timeout=1)
    except Timeout:
        tell(f"Waiting for another run of {study} to finish...")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def recorded_run(
    home: Home, study: Study, workers: Workers, ad_hoc: bool, flow_run_id: str | None = None
) -> Iterator[Run]:
    """A run that is recorded as failed unless it commits. The caller is within `sole_run`."""
    close_killed_runs(home, study.name, study.webhooks)
    seconds = study.timeout.total_seconds()
    with home.catalog_lock():
        record = RunRecord.begin(study.name)
        record.ad_hoc, record.cache_days = ad_hoc, study.keep.cache_days
        record.stale_after_days = study.stale_after_days
        record.timeout_seconds, record.flow_run_id = seconds, flow_run_id
        record.save(home)
    previous = latest_good(home, run_records(home, study.name))
    orders = Orders(
        str(home.root), study.name, record.run_id, study.webhooks, seconds, deadline.GRACE_SECONDS
    )
    # A guest is not on the main thread, which has the terminal and the signals. Its guard times it.
    log = home.logs / "timeouts.log"
    timed = contextlib.nullcontext() if workers.is_guest else deadline.deadline(seconds, log)
    with progress(shown=not workers.is_guest) as stages:
        run = Run(home, study, record, previous, stages, workers)
        try:
            with guarded(orders), timed:
                yield run
        except BaseException as error:
            _end_badly(run, error)
            raise
        _announce_completion(run)


def _end_badly(run: Run, error: BaseException) -> None:
    cause = describe_error(error)
    if not run.worth_recording:
        shutil.rmtree(run.record.folder(run.home))
    elif run.record.status == "running":
        record_failure(run.home, run.ended("failed", cause), run.study.webhooks)
    elif isinstance(error, Exception | deadline.RunTimedOut):
        fail_after_commit(run.home, run.record, cause, run.study.webhooks)


def _announce_completion(run: Run) -> None:
    for source, message in newly_stale_sources(run.home, run.record, run.previous).items():
        text = f"{run.study.name} needs attention. {message}"
        run.announce(News("stale", text, {"subject": source, "error": message}))
    details = run.record.model_dump(include={"tasks_run", "tasks_cached", "problems"})
    run.announce(News("completed", f"The run of {run.study.name} completed.", details))
