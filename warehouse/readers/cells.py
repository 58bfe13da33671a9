"""The two shapes that pass between the stages: a grid of text, and a table with names."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tsdep_core.arrays import Indices, Mask
from tsdep_core.compute.threads import map_in_threads
from warehouse.readers.limits import MAX_COLUMNS, check_limit
from warehouse.wording import find_name

Column: TypeAlias = pa.ChunkedArray

# A workbook's number is written with this exponent, which no locale can misread.
EXACT = "e0"
# Guesses about a column are made on this many cells, spread evenly over it.
SAMPLE = 2000
THREADED_ROWS = 200_000


@dataclass(frozen=True)
class Cells:
    """A sheet or text file as columns of trimmed text. Position i is row `skipped` + i + 1."""

    columns: list[Column]
    separator: str | None = None
    skipped: int = 0

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[str]], separator: str | None = None) -> "Cells":
        check_limit(max(map(len, rows), default=0), MAX_COLUMNS, "columns", "Split the file.")
        columns = [text_column(cells) for cells in zip_longest(*rows, fillvalue="")]
        columns = columns or [text_column([""] * len(rows))]
        return cls([pc.utf8_trim_whitespace(column) for column in columns], separator)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def part(self, start: int, end: int) -> "Cells":
        """The rows from one position up to another, without the columns that they leave empty."""
        columns = [column[start:end] for column in self.columns]
        while len(columns) > 1 and not filled(columns[-1]).any():
            columns.pop()
        return Cells(columns, self.separator, self.skipped + start)

    def numbers(self) -> int:
        """How many cells start like a number."""
        return sum(int(matches(column, r"-?\d.*").sum()) for column in self.columns)

    def head(self, count: int, start: int = 0) -> list[list[str]]:
        columns = (column.slice(start, count).to_pylist() for column in self.columns)
        return [list(row) for row in zip(*columns, strict=True)]


@dataclass(frozen=True)
class SourceTable:
    """Named columns, text or typed, with the place in the file of each row.

    `above` is the rows before the data, and `titles` the lone texts that stand over runs of
    rows, by row number. `unpivoted` says that the last column gathers a block of the file's
    cells, whose times were headings. `units` gives those that the file states, by column.
    """

    names: list[str]
    columns: list[Column]
    rows: Indices
    separator: str | None = None
    above: list[list[str]] = field(default_factory=list)
    titles: dict[int, str] = field(default_factory=dict)
    has_header: bool = True
    unpivoted: bool = False
    units: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def keep(self, mask: Mask) -> "SourceTable":
        if mask.all():
            return self
        start, count = int(mask.argmax()), np.count_nonzero(mask)
        if mask[start : start + count].all():
            run = slice(start, start + count)
            return replace(self, columns=[x[run] for x in self.columns], rows=self.rows[run])
        chosen = pa.array(mask)
        columns = [column.filter(chosen) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[mask])

    def position(self, name: str) -> int:
        """The column with this name, or failing that with this number, from 1."""
        if name.isdecimal() and name not in self.names and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        return find_name(name, self.names, "column")

    def cell(self, column: int, position: int) -> str:
        return label(str(self.columns[column][int(position)].as_py()))


def text_column(cells: Sequence[str]) -> Column:
    return pa.chunked_array([pa.array(cells, pa.string())])


def cell_text(cell: object) -> str:
    """A value as a cell, where one column may hold any type, as in SQLite and JSON."""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + EXACT if "." in text and "e" not in text else text
    return "" if cell is None else "binary" if isinstance(cell, bytes) else str(cell)


def is_text(column: Column) -> bool:
    return pa.types.is_string(column.type)


def as_text(column: Column) -> Column:
    return column if is_text(column) else pc.cast(column, pa.string()).fill_null("")


def label(cell: str) -> str:
    """A cell as a name: a workbook's number loses the exponent that marks it."""
    bare = cell.removesuffix(EXACT)
    return bare if bare.lstrip("-").replace(".", "", 1).isdecimal() else cell


def whole(cell: str) -> str:
    """A whole number without the fraction that a column of floats gives it: 1999.0 is 1999."""
    if re.fullmatch(r"\d+[.,]00?|\d{4,}[.,]0+|\d\.\d+[eE]\+?0?[1-9]", cell):
        number = float(cell.replace(",", "."))
        return str(int(number)) if number.is_integer() else cell
    return cell


def sample(column: Column) -> Column:
    """Cells from all along a column, in runs, so that neighbours can be compared."""
    if len(column) <= SAMPLE:
        return column
    run = SAMPLE // 10
    starts = np.linspace(0, len(column) - run, 10).astype(int)
    return pa.chunked_array([column.slice(start, run).combine_chunks() for start in starts])


def by_chunks(work: Callable[[pa.Array], pa.Array], column: Column) -> Column:
    """Apply an Arrow function to a column, on all cores if it is long."""
    if len(column) < THREADED_ROWS:
        return pa.chunked_array([work(column.combine_chunks())])
    return pa.chunked_array(map_in_threads(work, column.chunks))


def cast_text(column: Column, kind: pa.DataType) -> Column | None:
    """The column as Arrow reads it, with empty cells null; None if some cell does not fit."""

    def cast(texts: pa.Array) -> pa.Array:
        empty = pc.equal(texts, "")
        return (pc.if_else(empty, None, texts) if empty.true_count else texts).cast(kind)

    try:
        # A failing cast is slow, so the first cells go first.
        by_chunks(cast, column[:SAMPLE])
        return by_chunks(cast, column)
    except pa.ArrowInvalid:
        return None


def filled(column: Column) -> Mask:
    return (pc.not_equal(column, "") if is_text(column) else column.is_valid()).to_numpy()


def matches(column: Column, pattern: str) -> Mask:
    return by_chunks(lambda x: pc.match_substring_regex(x, f"^(?:{pattern})$"), column).to_numpy()


def has_point(column: Column) -> bool:
    return bool(pc.any(pc.match_substring(column, ".")).as_py())


def distinct(column: Column) -> tuple[list[str], Indices]:
    """A column's different texts in order of appearance, and which one each cell holds."""
    coded = pc.dictionary_encode(as_text(column)).combine_chunks()
    return coded.dictionary.to_pylist(), coded.indices.to_numpy().astype(np.int64)


def fill_down(column: Column) -> Column:
    """Repeat each cell in the empty ones below it, as merged cells mean."""
    texts = as_text(column)
    return pc.fill_null_forward(pc.if_else(pc.equal(texts, ""), None, texts)).fill_null("")
