"""Layout: in a long table, find the columns that say which series a row belongs to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tsdep_core.arrays import Indices
from tsdep_core.errors import InputError
from warehouse.readers.cells import (
    Column,
    SourceTable,
    as_text,
    distinct,
    fill_down,
    has_point,
    is_text,
    label,
    matches,
    sample,
    text_column,
)
from warehouse.readers.layout.sensors import sensor_columns
from warehouse.readers.limits import check_shape
from warehouse.readers.options import SourceOptions
from warehouse.readers.values.numbers import holds_numbers
from warehouse.readers.values.timestamps import holds_stamps
from warehouse.readers.vocabulary import names_key, names_value, words
from warehouse.wording import counted, fold, guess, listed, warn

# A column is a key if it tells apart at least this share of the rows. Fewer repeated times
# are accidents, which a column of flags or remarks would explain by chance.
MIN_SHARE = 0.1
# Keys are chosen on about this many rows: all those of some of the times.
SAMPLE_ROWS = 300_000
# So many series, each shorter than their number and than this length, are probably a misreading.
MIN_SCRAPS = 10
MAX_SCRAP_LENGTH = 30
# So many numbered series are likely the months, hours, days, half hours or weeks of something.
_CYCLES = (12, 24, 25, 31, 48, 52, 53, 96, 365, 366)
_REMARKS = ("flag", "status", "quality", "comment", "note", "remark", "footnote", "revision")


@dataclass(frozen=True)
class Keys:
    """The number of each row's series, each series' label, and the columns that gave them."""

    series: Indices
    labels: list[str]
    columns: list[int]


def find_keys(
    table: SourceTable, times: Indices, taken: list[int], options: SourceOptions, notes: list[str]
) -> Keys:
    if options.keys is not None:
        chosen = [table.position(name) for name in options.keys]
        return _keys(table, {at: table.columns[at] for at in chosen})
    repeats = not ((times[1:] > times[:-1]).all() or (times[1:] < times[:-1]).all())
    unnamed = any(map(names_value, table.names))
    candidates = _candidates(table, taken, options) if options.layout != "wide" else {}
    chosen = _telling_apart(table, times, candidates) if candidates and repeats else []
    if any(_only_counts(table.names[at], candidates[at]) for at in chosen if at >= 0):
        worded = {at: x for at, x in candidates.items() if not holds_numbers(x)}
        spoken = _telling_apart(table, times, worded) if worded else []
        counts = (
            len(_keys(table, {at: candidates[at] for at in x}).labels) for x in (chosen, spoken)
        )
        chosen = spoken if len(set(counts)) == 1 else chosen
    others = {at: x for at, x in candidates.items() if at >= 0 and at not in chosen}
    if others and not table.unpivoted:
        series = _keys(table, {at: candidates[at] for at in chosen}).series
        chosen = sorted(chosen + sensor_columns(table, times, series, others, taken, notes))
    if not chosen and unnamed:
        # One series, or several that never share a time: "value" alone would name nothing.
        named = [at for at in candidates if at >= 0 and names_key(table.names[at])]
        if table.unpivoted and table.names[-2] == "date":
            named += [at for at in candidates if at >= 0 and not holds_numbers(candidates[at])]
        chosen = [at for at in named if len(distinct(candidates[at])[0]) <= max(1, len(table) / 3)][
            :1
        ]
    if not chosen and options.layout == "long":
        raise InputError("No column tells the series of this long table apart. Set `keys`.")
    if chosen:
        said = [table.names[at] or f"column {at + 1}" if at >= 0 else "titles" for at in chosen]
        notes.append(f"The series are named by {listed(said)} (`keys`, `where`).")
        if min(chosen) >= 0 and not table.unpivoted:
            guess(notes, keys=said)
    keys = _keys(table, {at: candidates[at] for at in chosen})
    _warn_of_scraps(table, keys, notes)
    return keys


def _only_counts(name: str, column: Column) -> bool:
    """Whether a column numbers the series from 0, which names none of them."""
    texts = distinct(sample(column))[0]
    return not names_key(name) and texts[:2] == ["0", "1"]


def _warn_of_scraps(table: SourceTable, keys: Keys, notes: list[str]) -> None:
    """Many very short series from one table mean that part of the time was taken for a key."""
    count = len(keys.labels)
    if count < MIN_SCRAPS or not keys.columns or (table.unpivoted and table.names[-2] == "date"):
        return
    length = int(np.median(np.bincount(keys.series)))
    numbered = not any(names_key(table.names[at]) for at in keys.columns)
    numbered &= count in _CYCLES and all(map(str.isdecimal, keys.labels))
    if length < min(count, MAX_SCRAP_LENGTH) or numbered:
        said = listed(table.names[at] or f"column {at + 1}" for at in keys.columns)
        warn(
            notes,
            f"This makes {count:,} series of about {counted(length, 'value')} each, which is "
            f"seldom meant. If part of the time is in {said}, list all its columns in `time`; if "
            "the series are right, confirm it with `keys`.",
        )


def _candidates(table: SourceTable, taken: list[int], options: SourceOptions) -> dict[int, Column]:
    """Columns of words or of whole-number codes. -1 stands for the titles over runs of rows."""
    values = [table.position(name) for name in options.columns or ()]
    found = {}
    for at, (name, column) in enumerate(zip(table.names, table.columns, strict=True)):
        if at in taken or at in values or (names_value(name) and not _is_label(table, at)):
            continue
        if (not is_text(column) and _has_points(column)) or holds_stamps(column):
            continue
        if any(word.removesuffix("s") in _REMARKS for word in words(name).split()):
            continue
        # "M" and "NA" mean missing among numbers, but alone they are a sex and a country.
        if not holds_numbers(column) or (
            is_text(column) and pc.utf8_is_alpha(sample(column)).to_numpy().all()
        ):
            found[at] = column
        elif at < len(table.names) - 1 or names_key(name):
            texts = as_text(sample(column))
            codes = r"\w+" if names_key(name) else r"\d+|-1|(?i:total|all)"
            if matches(texts, codes).all() and (names_key(name) or _repeats(texts, name)):
                found[at] = column
    if len(table.titles) > 1:
        under = np.searchsorted(list(table.titles), table.rows)
        found[-1] = text_column(["", *(x.lstrip("# ") for x in table.titles.values())]).take(under)
    return found


def _has_points(column: Column) -> bool:
    """Spelling numbers out is slow, and the first few nearly always settle it."""
    return any(has_point(as_text(cells)) for cells in (column[:8], sample(column)))


def _is_label(table: SourceTable, at: int) -> bool:
    """Left of a block of values, a column headed "value" says which."""
    return table.unpivoted and at < len(table.names) - 1


def _repeats(texts: Column, name: str) -> bool:
    return len(distinct(texts)[0]) <= len(texts) / 3 or words(name).endswith(("id", "code"))


def _telling_apart(table: SourceTable, times: Indices, candidates: dict[int, Column]) -> list[int]:
    """Add the column that most reduces the repeated times, until none does."""
    rows = np.arange(len(times))
    if len(times) > SAMPLE_ROWS:
        share = np.uint64(2**64 * SAMPLE_ROWS // len(times))
        rows = np.flatnonzero(pd.util.hash_array(times) < share)
        rows = rows if len(rows) else np.flatnonzero(times == times[0])
    groups = pd.factorize(times[rows])[0]
    count = moments = groups.max() + 1
    codes = {at: _codes(column)[1][rows] for at, column in candidates.items()}
    chosen: list[int] = []
    while count < len(rows):
        split = {at: pd.factorize(groups * (x.max() + 1) + x)[0] for at, x in codes.items()}
        # A real key repeats from time to time; a measurement or a row's id does not.
        useful = [
            at
            for at in codes
            if split[at].max() + 1 - count >= _needed(table, at, count)
            and len(np.unique(codes[at])) <= len(rows) / min(moments, 1.5)
            and (names_key(table.names[at]) or not _is_measurement(candidates[at], codes[at]))
        ]
        if not useful:
            break
        best = max(
            useful, key=lambda at: (split[at].max(), at >= 0, not holds_numbers(candidates[at]))
        )
        chosen.append(best)
        groups, count = split[best], split[best].max() + 1
    return sorted(chosen)


def _needed(table: SourceTable, at: int, count: int) -> float:
    return (
        1
        if table.unpivoted or (at >= 0 and names_key(table.names[at]))
        else max(2, MIN_SHARE * count)
    )


def _is_measurement(column: Column, codes: Indices) -> bool:
    """Whole numbers are codes only if each comes at a good share of the times."""
    if not holds_numbers(column):
        return False
    uses = np.bincount(codes)
    return bool(np.median(uses[uses > 0]) < max(3, 0.5 * uses.max()))


def _codes(column: Column) -> tuple[list[str], Indices]:
    """Number a column's texts, whatever their letter case and spaces."""
    texts, which = distinct(column)
    # A label that is written once over a run of rows is a merged cell.
    if "" in texts[1:] and np.mean(which == texts.index("")) > 0.4:
        texts, which = distinct(fill_down(column))
    codes, _ = pd.factorize(np.array([fold(text) for text in texts], object))
    first = np.unique(codes, return_index=True)[1]
    return [label(texts[at]).strip() for at in first], codes[which]


def _keys(table: SourceTable, columns: dict[int, Column]) -> Keys:
    series, labels = np.zeros(len(table), np.int64), [""]
    for column in columns.values():
        texts, codes = _codes(column)
        series, pairs = pd.factorize(series * len(texts) + codes)
        check_shape(1, len(pairs))
        parts = ((labels[pair // len(texts)], texts[pair % len(texts)]) for pair in pairs)
        labels = [" / ".join(filter(None, part)) for part in parts]
    return Keys(series, labels, [at for at in columns if at >= 0])
