"""The unit of each series, and its values converted where its rows are in several."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tsdep_core.arrays import Indices, Vector
from tsdep_core.errors import InputError
from warehouse.readers.cells import SourceTable, distinct
from warehouse.readers.layout.keys import Keys
from warehouse.readers.layout.preamble import stated_units
from warehouse.readers.reading import Reading
from warehouse.readers.values.number_columns import Numbers
from warehouse.readers.values.numbers import holds_numbers
from warehouse.readers.values.units import UNITS, RowUnits, convert, quantity_of, unit_in_heading
from warehouse.readers.vocabulary import names_unit
from warehouse.wording import find_name, listed, places, warn


def in_one_unit(
    table: SourceTable, numbers: Numbers, keys: Keys, notes: list[str]
) -> tuple[dict[int, Vector], list[str]]:
    """The columns' values, and the unit of each column under each key, or "" if none is stated."""
    values, units = dict(numbers.values), []
    stated = stated_units(table, list(values)) | table.units
    for at in values:
        fixed = stated.get(at) or unit_in_heading(table.names[at])
        by_row = numbers.units.get(at) or _unit_column(table, at, len(values) == 1)
        found: dict[int, str] = {}
        if by_row:
            values[at], found = _unified(table, at, values[at], by_row, keys.series, notes)
        units += [found.get(n) or fixed or unit_in_heading(x) for n, x in enumerate(keys.labels)]
    return values, units


def converted(reading: Reading, wanted: Mapping[str, str]) -> Reading:
    """The reading with each series of `wanted` in the unit given there."""
    names, units, changed, notes = list(reading.frame), dict(reading.units), {}, []
    for asked, new in wanted.items():
        name = names[find_name(asked, names, "series")]
        old = units.get(name, new)
        if quantity_of(old) != quantity_of(new):
            alike = [x for x in UNITS if quantity_of(x) == quantity_of(old)] or [old]
            raise InputError(
                f"{name!r} is in {old}, which cannot be converted to {new!r}. Set `units` to one "
                f"of: {', '.join(alike)}."
            )
        if old != new:
            changed[name] = convert(reading.frame[name].to_numpy(), old, new)
            notes.append(f"Converted {name!r} from {old} to {new} (`units`).")
        units[name] = new
    frame = reading.frame.copy(deep=False)
    for name, values in changed.items():
        frame[name] = values
    return replace(reading, frame=frame, units=units, notes=(*reading.notes, *notes))


def _unit_column(table: SourceTable, at: int, alone: bool) -> RowUnits | None:
    """A column of units speaks of the only column of values, or of the one to its left."""
    every = range(len(table.names))
    for other in every if alone else every[at + 1 : at + 2]:
        if names_unit(table.names[other]) and not holds_numbers(table.columns[other]):
            return RowUnits(*distinct(table.columns[other]))
    return None


def _unified(
    table: SourceTable, at: int, values: Vector, units: RowUnits, series: Indices, notes: list[str]
) -> tuple[Vector, dict[int, str]]:
    """Bring each series to the smallest of its units, in which no digit is lost."""
    symbols = np.array(units.symbols, object)
    rows = np.flatnonzero(~np.isnan(values) & (symbols != "")[units.which])
    groups = pd.Series(rows).groupby([series[rows], units.which[rows]])
    by_series: dict[int, dict[str, Indices]] = {}
    for (number, which), group in groups:
        held = by_series.setdefault(number, {})
        held[symbols[which]] = np.r_[held.get(symbols[which], rows[:0]), group.to_numpy()]
    values, chosen, changes, foreign = values.copy(), {}, set(), []
    for number, held in by_series.items():
        usual = quantity_of(max(held, key=lambda symbol: len(held[symbol])))
        alike = [symbol for symbol in held if quantity_of(symbol) == usual]
        # Degrees Fahrenheit are smaller than Celsius, but no more exact.
        by_size = usual != "temperature" and len(alike) > 1
        chosen[number] = min(alike, key=lambda x: UNITS[x].size if by_size else -len(held[x]))
        for symbol, own in held.items():
            if symbol not in alike:
                foreign.append(own)
            elif symbol != chosen[number]:
                values[own] = convert(values[own], symbol, chosen[number])
                changes.add(f"{symbol} to {chosen[number]}")
    name = table.names[at]
    if changes:
        notes.append(f"In {name!r}, converted {', '.join(sorted(changes))} (`units`).")
    if foreign:
        odd = np.concatenate(foreign)
        warn(
            notes,
            f"In {name!r}, values in {listed(dict.fromkeys(symbols[units.which[odd]]))} cannot be "
            f"converted to the unit of the rest, and stand as written: {places(table.rows[odd])}.",
        )
    return values, chosen
