"""From a study's sources to one aligned frame, with the study's names checked against it."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from flows.output.console import tell
from flows.pipeline.fetching import fetch_sources, versions_of_known
from flows.runtime.capacity import Size, long_run_notice, refuse_if_too_large
from flows.runtime.context import Run
from flows.study.model import DAYLIGHT, SeriesOptions, Study
from tasks.caching import UnsettledInputError
from tasks.reading.align import align_series
from tasks.reading.sources import ParsedFile, SourceRequest, read_source, read_source_task
from warehouse.readers import find_files
from warehouse.storage.cache import Entry
from warehouse.storage.parquet import split_moment
from warehouse.tables.operations import LAST_TIME


@dataclass(frozen=True)
class Inputs:
    aligned: Entry
    """Load it with `tasks.grid.load_values`."""
    options: dict[str, SeriesOptions]
    """Of every series, in the frame's order."""
    versions: Entry | None = None
    """What each night knew of the future of the known series, in the frame `versions`."""


def check_inputs(run: Run) -> Inputs | None:
    """Read and align with no server, so that bad input is refused at once.

    The flow then finds the results in the cache, and retries a file that has not settled. A study
    that fetches is left to the flow: no fault in one source may cost another a night of its rows.
    """
    if not all(source.is_plain_file for source in run.study.sources):
        return None
    for source in run.study.sources:
        find_files(source.address, run.study.folder)
    with contextlib.suppress(UnsettledInputError):
        with run.stages.during("Read"):
            requests = _requests(run, _whole_sizes(run)).values()
            files = [file for each in requests for file in read_source(run.cache, each)]
        entries = [run.use(file.entry, file.file) for file in files]
        aligned = align_series.fetch(run.cache, **_alignment(run.study, entries))
        return _inputs(run, run.use(aligned, "sources"))
    return None


def ingest(run: Run) -> Inputs:
    sizes = _whole_sizes(run)
    fetched = fetch_sources(run, sizes)
    files = {at: each.files for at, each in fetched.items()}
    entries = {at: each.entries for at, each in fetched.items()}
    with run.stages.during("Read"):
        for at, request in _requests(run, sizes).items():
            files[at] = read_source_task(run.cache, request)
            entries[at] = [file.entry for file in files[at]]
    every_file = [file for at in sorted(files) for file in files[at]]
    for file in every_file:
        run.use(file.entry, file.file)
    _write_sources(run, every_file, [each.label for each in fetched.values() if not each.files])
    alignment = _alignment(run.study, [entry for at in sorted(entries) for entry in entries[at]])
    inputs = _inputs(run, run.call(align_series, "sources", **alignment))
    if notice := long_run_notice(_size(run, inputs.aligned), run.workers):
        tell(notice)
    return replace(inputs, versions=versions_of_known(run, inputs.aligned, inputs.options))


def _whole_sizes(run: Run) -> dict[str, int]:
    before = run.read_previous("sources")
    return {row.file: int(row.bytes) for row in before.itertuples() if row.ends_with_newline}


def _requests(run: Run, sizes: dict[str, int]) -> dict[int, SourceRequest]:
    study = run.study
    return {
        at: SourceRequest(source.address, study.folder, source.options, study.timezone, sizes)
        for at, source in enumerate(study.sources)
        if source.is_plain_file
    }


def _alignment(study: Study, entries: list[Entry]) -> dict[str, Any]:
    names = [name for entry in entries for name in entry.facts["series"]]
    keys = study.alignment(dict.fromkeys(names + [DAYLIGHT] * bool(study.daylight)))
    return {"files": entries, "latitude": study.latitude, **keys}


def _inputs(run: Run, aligned: Entry) -> Inputs:
    study, names = run.study, aligned.facts["series"]
    targets = study.named_targets(names)
    size = _size(run, aligned)
    run.workers.make_room(size.worker_bytes)
    refuse_if_too_large(size, run.workers, run.home.root)
    run.workers.expect(
        values=len(names) * aligned.facts["steps"],
        forecasts=len(names if targets is None else targets),
        at_once=0 if aligned.cached else len(names),  # A cached night needs no process.
    )
    return Inputs(aligned, study.options_by_series(names))


def _size(run: Run, aligned: Entry) -> Size:
    facts = aligned.facts
    targets = set(run.study.screen.targets or facts["series"])
    return Size(len(facts["series"]), facts["steps"], len(targets))


def _write_sources(run: Run, files: list[ParsedFile], silent: list[str]) -> None:
    """A file counts as updated when its last time changes, not when it is only written again.

    The `silent` sources, which did not answer, keep their rows. Sources that read one file, such
    as two sheets of a workbook, meet their earlier rows in order.
    """
    previous = run.read_previous("sources")
    before = {key: rows.itertuples() for key, rows in previous.groupby(["source", "file"])}
    rows = previous[previous["source"].isin(silent)].to_dict("records")
    for file in files:
        last = file.entry.frame("last")["last_time"]
        row = pd.DataFrame(split_moment(LAST_TIME, last)).iloc[0].to_dict()
        row["updated_at"] = pd.Timestamp(file.modified_at, unit="s").round("s")
        if old := next(before.get((file.source, file.file), iter(())), None):
            was, now = _end(old._asdict()), _end(row)
            if now == was:
                row["updated_at"] = min(row["updated_at"], old.updated_at)
            elif isinstance(now, pd.Timestamp) == isinstance(was, pd.Timestamp) and now < was:
                message = f"It now ends at {now}, but at the last run it went on to {was}."
                run.note(file.file, message, level="warning")
        rows.append(vars(file) | row | {"frequency": file.entry.facts["frequency"]})
    run.write("sources", pd.DataFrame(rows))


def _end(row: dict[str, Any]) -> Any:
    return row[LAST_TIME.step_name] if pd.isna(row["last_time"]) else row["last_time"]
