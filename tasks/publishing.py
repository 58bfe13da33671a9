"""The parts of publishing that a large run hands to its workers.

Each is given the run's record, so no other run finds its result in the cache.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

from tasks.caching import cached_task
from warehouse.storage.cache import Entry, Output
from warehouse.storage.catalog_contents import Begun
from warehouse.storage.drafts import new_draft
from warehouse.storage.home import Home
from warehouse.storage.parquet import write_table_at
from warehouse.storage.runs import RunRecord


@cached_task("Write tables")
def draft_tables(home: str, record: RunRecord, holders: Mapping[str, Sequence[Entry]]) -> Output:
    """For each table, the facts give its file's `path` within the home and its `digest`."""
    facts = {}
    for name, entries in holders.items():
        path = new_draft(Home(Path(home)), record, f"{name}.parquet")
        digest = write_table_at(path, record, name, (each.table(name) for each in entries))
        facts[name] = {"path": path.relative_to(home).as_posix(), "digest": digest}
    return Output(facts=facts)


@cached_task("Load the catalog")
def draft_catalog(home: str, record: RunRecord, begun: Begun | None) -> Output:
    """The facts are those of the next `Begun`."""
    from warehouse.storage.catalog import begin_catalog

    place = Home(Path(home))
    with place.catalog_lock():
        return Output(facts=begin_catalog(place, record, begun).model_dump(mode="json"))


@cached_task("Draw the report")
def draw_report(home: str, record: RunRecord, part: str) -> Output:
    from warehouse.report.document import render_part

    return Output(facts=render_part(Home(Path(home)), record.study, part))
