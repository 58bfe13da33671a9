"""Make the next DuckDB catalog beside the present one, and rename it into place.

A reader therefore never blocks a run, and never sees half of one. The next catalog starts as a
copy of the present one, so that only the runs which have come or gone are loaded or deleted.
Where studies share a large catalog, that copy is kept ready as a spare, so that a small study need
not copy a large one's rows. A large run begins its catalog early, with the tables that it has.
"""

import errno
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import duckdb
import pandas as pd

from tsdep_core.compute.system import copy_file, is_unshared
from tsdep_core.compute.threads import core_count
from warehouse.storage.atomic import flush_to_disk, move_into_place
from warehouse.storage.catalog_contents import Begun, Contents, Inventory, size_and_time
from warehouse.storage.drafts import clear_drafts, new_draft
from warehouse.storage.home import Home
from warehouse.storage.parquet import conform
from warehouse.storage.runs import RunRecord, run_records
from warehouse.tables import TABLES
from warehouse.tables.declaration import Table, sql_text
from warehouse.tables.operations import RUNS

BUILD_SETTINGS: dict = {
    # So that older DuckDB clients can open it. They also need the default size of a block.
    "storage_compatibility_version": "v1.0.0",
    "autoinstall_known_extensions": False,
    "memory_limit": "1GB",
}
# They share the memory limit.
MAX_TABLES_AT_ONCE = 2
# A catalog smaller than this is as quickly built afresh, which also sheds its deleted rows.
MIN_BYTES_COPIED = 16_000_000
# A catalog smaller than this is copied in a tenth of a second.
MIN_BYTES_SPARED = 100_000_000
# A byte of Parquet takes about as long to load as this many take to copy.
COPIED_PER_LOADED = 50


def begin_catalog(home: Home, run: RunRecord, begun: Begun | None = None) -> Begun:
    """Make the catalog that a run in progress would leave if it ended now, and install nothing.

    The caller holds the catalog's lock. The result is the `begun` of the next call, or of
    `replace_catalog`.
    """
    records = _with(run_records(home), run.model_copy(update={"status": "completed"}))
    known = Inventory.of(home)
    contents = Contents.of(home, records, known)
    draft = new_draft(home, run, home.catalog.name)
    _build(draft, home, records, contents, known, begun)
    flush_to_disk(draft)
    held = contents.inventory(size_and_time(draft))
    return Begun(path=draft.relative_to(home.root), held=held, run=run)


def replace_catalog(
    home: Home,
    committing: RunRecord | None = None,
    *,
    afresh: bool = False,
    begun: Begun | None = None,
) -> list[str]:
    """Make the catalog match the runs; return warnings of damaged files that were left out.

    The record `committing` is saved only once the new catalog is whole, so a run that dies while
    it publishes has not happened. With `afresh`, nothing is taken from the present catalog, and
    every file is checked. The caller holds the catalog's lock.
    """
    records = run_records(home)
    clear_drafts(home, records)
    if committing:
        records = _with(records, committing)
    known = None if afresh else Inventory.of(home)
    contents = Contents.of(home, records, known)
    warnings = [
        f"A file in {run.folder(home)} is missing or damaged, so the catalog leaves that run out. "
        "Restore the folder from a backup, or delete it."
        for run in contents.damaged
    ]
    draft = home.root / ".catalog-draft" / home.catalog.name
    try:
        _build(draft, home, records, contents, known, begun)
        flush_to_disk(draft)
        built = size_and_time(draft)
        if committing:
            committing.save(home)
        retired = draft.with_name("retired.duckdb")
        with suppress(OSError):
            retired.hardlink_to(home.catalog)
        try:
            _install(draft, home.catalog)
        except PermissionError as error:
            if not committing:
                raise
            return [*warnings, f"{error} Then `tsdep rebuild` and `tsdep report` show this run."]
        contents.note_as_held(home, built)
        if spare := _renew_spare(retired, home, records, contents, known):
            contents.note_as_held(home, built, spare)
    finally:
        shutil.rmtree(draft.parent, ignore_errors=True)
        clear_drafts(home, records)
    return warnings


def bytes_to_copy(home: Home) -> int:
    """The room that the next catalog needs for the present one's rows, beyond any spare."""
    return max(size_and_time(home.catalog)[0] - size_and_time(_spare(home))[0], 0)


def _with(records: list[RunRecord], last: RunRecord) -> list[RunRecord]:
    return [each for each in records if each.run_id != last.run_id] + [last]


def _install(draft: Path, catalog: Path) -> None:
    # A notebook's log of writes to the old file would make the new one unopenable.
    log = catalog.with_suffix(".duckdb.wal")
    if log.exists():
        move_into_place(log, log.with_suffix(".wal.old"))
    move_into_place(draft, catalog)


def _build(
    draft: Path,
    home: Home,
    records: list[RunRecord],
    contents: Contents,
    known: Inventory | None,
    begun: Begun | None = None,
) -> None:
    """Start from the first that there is of the catalog `begun`, the spare, and a copy."""
    shutil.rmtree(draft.parent, ignore_errors=True)
    draft.parent.mkdir(parents=True)
    if begun and (held := begun.continued(home, contents)):
        (home.root / begun.path).rename(draft)
        known = held
    with suppress(OSError):
        if known and known.spare == size_and_time(_spare(home)) and is_unshared(_spare(home)):
            _spare(home).rename(draft)
    _spare(home).unlink(missing_ok=True)
    if known and not (draft.exists() or _copied(home, known, draft)):
        known = None
    try:
        _update(draft, home, records, contents, known)
    except duckdb.Error as error:
        if os.strerror(errno.ENOSPC) in str(error):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(draft)) from error
        if known is None:
            raise OSError(f"Cannot build the catalog: {error}") from error
        _build(draft, home, records, contents, None)  # The present one is damaged.


def _spare(home: Home) -> Path:
    return home.root / ".catalog-spare.duckdb"


def _renew_spare(
    retired: Path, home: Home, records: list[RunRecord], contents: Contents, known: Inventory | None
) -> tuple[int, int] | None:
    """Make a twin of the new catalog, if one is worth its space, and give its size and time.

    After a small run, the catalog that it replaced gets the same changes, unless any process still
    has that open. A large run pays for a copy.
    """
    size = size_and_time(home.catalog)[0]
    if size < MIN_BYTES_SPARED or len(contents.schemas["main"]) < 2:
        return None
    with suppress(OSError, duckdb.Error):  # Without a spare, the next run only takes longer.
        is_small = contents.bytes_to_load(home, known) * COPIED_PER_LOADED < size
        if known and is_small and known.describes(retired) and is_unshared(retired):
            _update(retired, home, records, contents, known)
        else:
            retired.unlink(missing_ok=True)  # Its readers keep it.
            retired.touch()
            if not is_unshared(retired):  # This system cannot tell, so no spare would be used.
                return None
            copy_file(home.catalog, retired)
        flush_to_disk(retired)
        move_into_place(retired, _spare(home))
        return size_and_time(_spare(home))
    return None


def _copied(home: Home, known: Inventory, draft: Path) -> bool:
    if known.file[0] < MIN_BYTES_COPIED:
        return False
    try:
        copy_file(home.catalog, draft)
        if known.describes(home.catalog):  # A notebook may have written to it meanwhile.
            return True
    except (FileNotFoundError, PermissionError):
        pass
    draft.unlink(missing_ok=True)
    return False


def _update(
    draft: Path, home: Home, records: list[RunRecord], contents: Contents, known: Inventory | None
) -> None:
    """Bring the draft to the contents: from what is `known` to be in it, or else from nothing."""
    tables = [("main", table) for table in TABLES.values()]
    tables += [("history", table) for table in TABLES.values() if table.history]
    staying = {schema: contents.already_in(schema, known) for schema in contents.schemas}
    with duckdb.connect(config=BUILD_SETTINGS | {"threads": core_count()}) as connection:
        connection.execute(
            # The texts repeat, so a dictionary wins, and to try FSST on them is time lost.
            "SET disabled_compression_methods = 'fsst';"
            f"SET temp_directory = {sql_text(str(draft.parent / 'spill'))};"
            f"ATTACH {sql_text(str(draft))} AS draft; USE draft; BEGIN"
        )
        if known is None:
            connection.execute("CREATE SCHEMA history")
        for schema, table in tables:
            if known is None:
                connection.execute(table.create_sql(schema))
            elif table is RUNS:
                connection.execute("DELETE FROM main.runs")
            elif leaving := known.schemas[schema].keys() - staying[schema]:
                ids = ", ".join(map(sql_text, leaving))
                connection.execute(f'DELETE FROM {schema}."{table.name}" WHERE run_id IN ({ids})')
        # The checkpoint frees the blocks of the deleted rows for the new ones.
        connection.execute("COMMIT; CHECKPOINT draft" if known else "COMMIT")
        _fill_runs(connection, records)

        def fill(schema: str, table: Table) -> None:
            held = staying[schema] - (known.lacking.get(table.name, set()) if known else set())
            coming = [run for run in contents.schemas[schema] if run.run_id not in held]
            _fill(connection, home, schema, table, coming)

        # DuckDB gives one thread to a table of less than a few hundred thousand rows.
        with ThreadPoolExecutor(min(core_count(), MAX_TABLES_AT_ONCE)) as threads:
            list(threads.map(lambda each: fill(*each), tables))
        connection.execute("CHECKPOINT draft")


def _fill(
    connection: duckdb.DuckDBPyConnection,
    home: Home,
    schema: str,
    table: Table,
    runs: list[RunRecord],
) -> None:
    paths = [_literal(run.table_path(home, table.name)) for run in runs if table.name in run.tables]
    if paths:
        with connection.cursor() as own:
            # By name, because a run from before a column was added lacks it.
            own.execute(
                f'INSERT INTO draft.{schema}."{table.name}" BY NAME '
                "FROM read_parquet(?, union_by_name = true, hive_partitioning = false)",
                [paths],
            )


def _literal(path: Path) -> str:
    """DuckDB reads every path as a glob, and a home may be named "results [2024]"."""
    return "".join(f"[{letter}]" if letter in "*?[" else letter for letter in str(path))


def _fill_runs(connection: duckdb.DuckDBPyConnection, records: list[RunRecord]) -> None:
    rows = pd.DataFrame([run.model_dump() for run in records if run.status != "running"])
    connection.register("ended_runs", conform(RUNS, rows))
    connection.execute("INSERT INTO main.runs FROM ended_runs")
