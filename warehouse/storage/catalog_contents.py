"""Which runs belong in the catalog, and which the present catalog is known to hold."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pydantic import BaseModel

from warehouse.storage.atomic import write_atomically
from warehouse.storage.home import Home
from warehouse.storage.runs import RunRecord, by_study, with_tables
from warehouse.tables import TABLES

Stamps = dict[str, str]
"""For each run's id, a digest of its record's tables and of their files' sizes and times."""


class Inventory(BaseModel):
    """What a catalog holds. It is believed only while the file is as tsdep left it."""

    file: tuple[int, int]
    declarations: str
    schemas: dict[str, Stamps]
    spare: tuple[int, int] | None = None
    """The size and time of a second file that holds the same."""
    lacking: dict[str, set[str]] = {}
    """For a table, the runs that are listed but have yet to be loaded into it."""

    @classmethod
    def of(cls, home: Home) -> "Inventory | None":
        with suppress(OSError, ValueError):
            found = cls.model_validate_json(_inventory_path(home).read_bytes())
            if found.describes(home.catalog):
                return found
        return None

    def describes(self, catalog: Path) -> bool:
        return (self.file, self.declarations) == (size_and_time(catalog), _declarations())


@dataclass(frozen=True)
class Contents:
    """What a catalog should hold."""

    schemas: dict[str, list[RunRecord]]
    """`main` has each study's latest good run, and `history` every kept run."""
    damaged: list[RunRecord]
    stamps: Stamps

    @classmethod
    def of(cls, home: Home, records: list[RunRecord], known: Inventory | None) -> "Contents":
        """The digests of a run's files are checked, unless it is `known` and none has changed."""
        kept = with_tables(records)
        stamps = {run.run_id: _stamp(home, run) for run in kept}

        def is_whole(run: RunRecord, schema: str) -> bool:
            if known and stamps[run.run_id] in (
                known.schemas[each].get(run.run_id) for each in (schema, "main")
            ):
                return True
            names = [name for name in run.tables if schema == "main" or _has_history(name)]
            return all(run.is_whole(home, name) for name in names)

        latest, history = [], []
        for runs in by_study(kept).values():
            if good := next((run for run in reversed(runs) if is_whole(run, "main")), None):
                latest.append(good)
                history += [run for run in runs[: runs.index(good)] if is_whole(run, "history")]
                history.append(good)
        shown = {run.run_id for run in history}
        damaged = [run for run in kept if run.run_id not in shown]
        return cls({"main": latest, "history": history}, damaged, stamps)

    def already_in(self, schema: str, known: Inventory | None) -> set[str]:
        """The ids of the runs whose rows can stay."""
        held = known.schemas[schema] if known else {}
        wanted = (run.run_id for run in self.schemas[schema])
        return {run_id for run_id in wanted if held.get(run_id) == self.stamps[run_id]}

    def bytes_to_load(self, home: Home, known: Inventory | None) -> int:
        """The size of the files of the latest runs that are not yet in the catalog."""
        staying = self.already_in("main", known)
        coming = (run for run in self.schemas["main"] if run.run_id not in staying)
        paths = (run.table_path(home, name) for run in coming for name in run.tables)
        return sum(size_and_time(path)[0] for path in paths)

    def inventory(
        self, catalog: tuple[int, int], spare: tuple[int, int] | None = None
    ) -> Inventory:
        """Of a catalog that holds all this, and of any spare, with these sizes and times."""
        schemas = {
            schema: {run.run_id: self.stamps[run.run_id] for run in runs}
            for schema, runs in self.schemas.items()
        }
        return Inventory(file=catalog, declarations=_declarations(), schemas=schemas, spare=spare)

    def note_as_held(
        self, home: Home, catalog: tuple[int, int], spare: tuple[int, int] | None = None
    ) -> None:
        text = self.inventory(catalog, spare).model_dump_json()
        with suppress(OSError):  # Without it the next catalog is only built afresh.
            write_atomically(_inventory_path(home), text)


class Begun(BaseModel):
    """A catalog that holds the first tables of a run in progress."""

    path: Path
    """Within the home."""
    held: Inventory
    run: RunRecord
    """As it was then."""

    def continued(self, home: Home, contents: Contents) -> Inventory | None:
        """What it holds, now that the run has more tables. None if the file has changed.

        If one of the first tables has changed, the run's old stamp stays, so all are loaded again.
        """
        if not self.held.describes(home.root / self.path):
            return None
        held, run_id = self.held.model_copy(deep=True), self.run.run_id
        now = next((run for run in contents.schemas["main"] if run.run_id == run_id), None)
        if now and now.tables.items() >= self.run.tables.items():
            for stamps in held.schemas.values():
                if stamps.get(run_id) == _stamp(home, self.run):
                    stamps[run_id] = contents.stamps[run_id]
            held.lacking = {name: {run_id} for name in now.tables if name not in self.run.tables}
        return held


def size_and_time(path: Path) -> tuple[int, int]:
    try:
        found = path.stat()
    except FileNotFoundError:
        return 0, 0
    return found.st_size, found.st_mtime_ns


def _stamp(home: Home, run: RunRecord) -> str:
    files = [size_and_time(run.table_path(home, name)) for name in run.tables]
    return hashlib.sha256(json.dumps([run.tables, files]).encode()).hexdigest()


@cache
def _declarations() -> str:
    declared = [(table.create_sql("main"), table.history) for table in TABLES.values()]
    return hashlib.sha256(json.dumps(declared).encode()).hexdigest()


def _has_history(name: str) -> bool:
    return name in TABLES and TABLES[name].history


def _inventory_path(home: Home) -> Path:
    return home.root / ".catalog-inventory.json"
