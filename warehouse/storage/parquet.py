"""A run's tables as Parquet files, which are written once and never changed."""

import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from warehouse.storage.atomic import file_digest, flush_to_disk
from warehouse.storage.cache import repeating_columns
from warehouse.storage.home import Home
from warehouse.storage.runs import RunRecord
from warehouse.tables import TABLES
from warehouse.tables.declaration import Moment, Table

Frames = Iterable[pd.DataFrame | pa.Table]
# The size of DuckDB's own groups of rows. It loads other sizes by copying them a second time.
GROUP_ROWS = 122_880


def write_table(home: Home, run: RunRecord, name: str, frames: Frames) -> None:
    """Write the frames as one of the run's tables, and list it in the run's record."""
    run.tables[name] = write_table_at(run.table_path(home, name), run, name, frames)


def write_table_at(path: Path, run: RunRecord, name: str, frames: Frames) -> str:
    """Write the frames one after another, so that few are in memory. Give the file's digest."""
    table = TABLES[name]
    path.parent.mkdir(parents=True, exist_ok=True)
    with (
        path.open("wb") as file,
        pq.ParquetWriter(
            file, table.schema, use_dictionary=repeating_columns(table.schema)
        ) as writer,
    ):
        waiting = table.schema.empty_table()
        for frame in filter(len, frames):
            rows = conform(table, frame, study=run.study, run_id=run.run_id)
            waiting = pa.concat_tables([waiting, rows])
            while len(waiting) >= GROUP_ROWS:
                writer.write_table(waiting[:GROUP_ROWS])
                waiting = waiting[GROUP_ROWS:]
        if len(waiting):
            writer.write_table(waiting)
    flush_to_disk(path)
    return file_digest(path)


def adopt_table(home: Home, run: RunRecord, name: str, draft: Path, digest: str) -> None:
    """Make a file that `write_table_at` wrote one of the run's tables."""
    path = run.table_path(home, name)
    shutil.move(draft, path)  # The runs may be on a disk of their own.
    flush_to_disk(path)
    run.tables[name] = digest


def read_table(
    home: Home,
    run: RunRecord | None,
    name: str,
    filters: Sequence[Any] | None = None,
    columns: Sequence[str] | None = None,
) -> pd.DataFrame:
    """A run's table, with no rows if it has none. `filters` are PyArrow's."""
    schema = TABLES[name].schema
    wanted = list(columns or schema.names)
    if run is None or name not in run.tables:
        rows = schema.empty_table().select(wanted)
    else:
        path = run.table_path(home, name)
        rows = pq.read_table(path, columns=wanted, schema=schema, filters=filters)
    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    return rows.to_pandas(types_mapper=nullable.get)


def conform(table: Table, frame: pd.DataFrame | pa.Table, **constants: str) -> pa.Table:
    """The frame in the table's declared columns and types. A column that it lacks is null."""
    schema = table.schema
    if isinstance(frame, pd.DataFrame):
        wanted = [name for name in schema.names if name in frame]
        columns = {name: pa.array(frame[name], from_pandas=True) for name in wanted}
    else:
        columns = dict(zip(frame.column_names, frame.columns, strict=True))
    for moment in table.fields:
        if (
            isinstance(moment, Moment)
            and moment.name in columns
            and moment.local_name not in columns
        ):
            for name, part in split_moment(moment, columns.pop(moment.name).to_pandas()).items():
                if part is not None:
                    columns[name] = pa.array(part, from_pandas=True)
    columns |= {name: pa.repeat(text, len(frame)) for name, text in constants.items()}
    arrays = [
        columns[field.name].cast(field.type)
        if field.name in columns and columns[field.name].null_count < len(frame)
        else pa.nulls(len(frame), field.type)
        for field in schema
    ]
    return pa.Table.from_arrays(arrays, schema=schema)


def split_moment(moment: Moment, labels: pd.Series) -> dict[str, Any]:
    """Index labels as the three columns that store them."""
    if labels.dtype.kind != "M":
        return {moment.name: None, moment.local_name: None, moment.step_name: labels}
    labels = labels.dt.as_unit("us")
    universal = labels if labels.dt.tz is None else labels.dt.tz_convert(None)
    local = labels.dt.tz_localize(None)
    return {moment.name: universal, moment.local_name: local, moment.step_name: None}
