"""Quality flags that share a cell with their value, after a comma, as in "+0120,1"."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from warehouse.readers.cells import Column, SourceTable, is_text, matches, sample
from warehouse.readers.values.numbers import MISSING
from warehouse.wording import listed, warn

_FLAGGED = r"[-+]?\d+(?:\.\d+)?, ?(?:\d|[A-Za-z]{1,4})"
# Nobody pads a decimal number with zeros, ends it in a letter, or gives it two decimal marks.
_SURELY_FLAGGED = r"[-+]?0\d+,.|.*[A-Za-z]|[-+]?\d+\.(\d\d?|\d{4,}),.*"
# Tenths take every digit in turn, but most values have the same flag.
MIN_USUAL_FLAG = 0.8
MIN_VALUES = 10


def without_flags(table: SourceTable, decimal: str | None, notes: list[str]) -> SourceTable:
    """The table with such flags cut off. `decimal` settles whether a comma can be one's mark."""
    if decimal == ",":
        return table
    shaped = {}
    for at, column in enumerate(table.columns):
        if is_text(column):
            fits = matches(cells := sample(column), _FLAGGED)
            if fits.any() and fits.sum() > 0.9 * (~matches(cells, MISSING)).sum():
                shaped[at] = cells.filter(fits)
    sure = {at for at, x in shaped.items() if decimal or matches(x, _SURELY_FLAGGED).mean() > 0.2}
    flagged = [
        at
        for at, cells in shaped.items()
        if at in sure or _has_usual_flag(cells, bool(sure), table.separator)
    ]
    if not flagged:
        return table
    columns = list(table.columns)
    for at in flagged:
        columns[at] = pc.replace_substring_regex(columns[at], r", ?(?:\d|[A-Za-z]{1,4})$", "")
    warn(
        notes,
        f"In {listed(table.names[at] for at in flagged)}, what follows the comma in a cell like "
        f"{shaped[flagged[0]][0].as_py()!r} was taken for a quality flag (`decimal`).",
    )
    return replace(table, columns=columns)


def _has_usual_flag(cells: Column, beside_flags: bool, separator: str | None) -> bool:
    if beside_flags and separator == ",":
        return True
    ends, counts = np.unique([cell[-1] for cell in cells.to_pylist()], return_counts=True)
    usual = counts.max() >= MIN_USUAL_FLAG * len(cells)
    # Whole numbers and halves end alike too, and so does a value that seldom changes.
    telling = ends[counts.argmax()] not in "05" and len(pc.unique(cells)) >= MIN_VALUES
    return bool(usual and (beside_flags or telling))
