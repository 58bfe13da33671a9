"""Cells and layout in one pass, for a large CSV file that is a header and rows and nothing else.

The usual stages hold the file, then its cells as text, then their values. Here the top of the file
goes through them, and Arrow reads the rest from disk as the types that they found. At the first
cell that does not fit, the usual stages take over, so the reading is the same either way.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from tsdep_core.errors import InputError
from warehouse.readers.cells import (
    Column,
    SourceTable,
    by_chunks,
    cast_text,
    filled,
    has_point,
    matches,
)
from warehouse.readers.formats.decoding import check_size, decode, format_of
from warehouse.readers.formats.delimited import BLOCK, split_text, trim
from warehouse.readers.formats.json_documents import is_json
from warehouse.readers.layout.header import find_table
from warehouse.readers.layout.unpivot import unpivot_cells
from warehouse.readers.options import SourceOptions
from warehouse.readers.values.numbers import MISSING, holds_numbers
from warehouse.readers.vocabulary import names_time

MIN_BYTES = 1 << 23
TOP_BYTES = 1 << 18
# The other keys speak of the text of cells, or say that the file is not tidy.
_NEUTRAL_KEYS = {"timezone", "frequency", "stamped_at", "duplicates", "missing_codes"}
_NEUTRAL_KEYS |= {"columns", "rename", "prefix", "revises"}
_GAPS = ["", "NA", "N/A", "NaN", "nan", "null", "NULL", "#N/A"]


def tidy_table(path: Path, options: SourceOptions) -> SourceTable | None:
    """The file's table, or None if the file is small or has anything to be guessed or skipped."""
    size = path.stat().st_size
    if size < MIN_BYTES or set(options.model_dump(exclude_defaults=True)) - _NEUTRAL_KEYS:
        return None
    check_size(size)
    top = _top(path, options)
    if top is None or None in (kinds := list(map(_kind, top.names, top.columns))):
        return None
    # A first column of fractions may be months, such as 01.2020.
    kinds[0] = pa.string() if kinds[0] == pa.float64() else kinds[0]
    names = [str(at) for at in range(len(kinds))]
    try:
        columns = pyarrow.csv.read_csv(
            pa.OSFile(str(path)),
            pyarrow.csv.ReadOptions(column_names=names, skip_rows=1, block_size=BLOCK),
            pyarrow.csv.ParseOptions(ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict(zip(names, kinds, strict=True)), null_values=_GAPS
            ),
        ).columns
    except pa.ArrowInvalid:
        return None
    texts = [at for at, kind in enumerate(kinds) if kind == pa.string()]
    if not all(_is_plain_ascii(columns[at]) for at in texts):
        return None
    for at in texts:
        columns[at] = by_chunks(trim, columns[at])
    if not filled(columns[0]).all() or not any(filled(x[-1:])[0] for x in columns[1:]):
        return None
    return replace(top, columns=columns, rows=np.arange(2, len(columns[0]) + 2))


def _top(path: Path, options: SourceOptions) -> SourceTable | None:
    with path.open("rb") as file:
        content = file.read(TOP_BYTES).rpartition(b"\n")[0] + b"\n"
    if format_of(content) != "text" or is_json(content):
        return None
    remarks: list[str] = []
    try:
        cells = split_text(decode(content, None, remarks), None, remarks)
        if len(cells) != content.count(b"\n") or unpivot_cells(cells, options, remarks):
            return None
        top = find_table(cells, options, remarks)
    except InputError:
        return None
    return top if top.has_header and len(top) == len(cells) - 1 and not remarks else None


def _kind(name: str, column: Column) -> pa.DataType | None:
    """None for numbers whose marks must be weighed against the text of the other columns."""
    if not filled(column).any():
        return pa.string()
    if cast_text(column, pa.timestamp("us")) is not None:
        return pa.timestamp("us")
    numbers = column
    if cast_text(numbers, pa.float64()) is None:
        numbers = column.filter(pa.array(~matches(column, MISSING)))
        if cast_text(numbers, pa.float64()) is None:
            return None if holds_numbers(column) else pa.string()
    # Whole numbers may be codes, in which a leading zero counts.
    fractions = has_point(numbers) and not names_time(name)
    return pa.float64() if fractions else pa.string()


def _is_plain_ascii(column: Column) -> bool:
    """As signed bytes, control characters and all that decoding might change are under 32."""
    parts = (np.frombuffer(chunk.buffers()[2] or b"", np.int8) for chunk in column.chunks)
    return all(part.min(initial=32) >= 32 for part in parts)
