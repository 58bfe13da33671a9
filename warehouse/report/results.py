"""One study's tables. Each answer keeps its query, so the SQL shown is the SQL that was run."""

import inspect
from collections import namedtuple
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from tsdep_core.arrays import Vector
from warehouse.alignment.frequency import DAY, MEAN_MONTH, Frequency, parse_frequency
from warehouse.report.words import Clock
from warehouse.tables.declaration import sql_text

# Reading and thinning this many values takes about a second, which is what a section may spend.
VALUES_PER_SECTION = 4_000_000
MIN_DETAILED = 3


class Rows(list[Any]):
    """Named tuples, with None for null."""

    sql: str


@dataclass(frozen=True)
class Columns:
    """Floats, with NaN for null. Times are seconds since 1970."""

    sql: str
    arrays: dict[str, Vector]

    def __getitem__(self, name: str) -> Vector:
        return self.arrays[name]

    def __len__(self) -> int:
        return len(next(iter(self.arrays.values())))

    @property
    def times(self) -> Vector:
        return np.where(np.isnan(self["local_time"]), self["step"], self["local_time"])


def study_names(catalog: DuckDBPyConnection) -> list[str]:
    """The studies that have results, latest first, and lone decompositions last."""
    query = """
        SELECT study FROM runs
        WHERE status = 'completed' AND study IN (
            SELECT study FROM series UNION SELECT study FROM decompositions)
        GROUP BY study
        ORDER BY study IN (SELECT study FROM series) DESC, max(started_at) DESC"""
    return [name for (name,) in catalog.execute(query).fetchall()]


class Results:
    """A query names its texts in braces: `{study}` and any that are passed with it."""

    def __init__(self, catalog: DuckDBPyConnection, study: str) -> None:
        self._catalog = catalog
        self.study = study
        self._observations: dict[str, Columns] = {}

    def rows(self, query: str, **texts: str) -> Rows:
        sql = self._sql(query, texts)
        answer = self._catalog.execute(sql)
        row = namedtuple("row", [column[0] for column in answer.description])  # type: ignore[misc]
        rows = Rows(map(row._make, answer.fetchall()))
        rows.sql = sql
        return rows

    def columns(self, query: str, **texts: str) -> Columns:
        return self._columns(self._sql(query, texts))

    def columns_of(self, rows: Rows) -> Columns:
        return self._columns(rows.sql)

    def observations(self, series: str) -> Columns:
        if series not in self._observations:
            self._observations[series] = self.columns(
                """SELECT local_time, step, value, stationary_value FROM observations
                WHERE study = {study} AND series = {series} ORDER BY time, step""",
                series=series,
            )
        return self._observations[series]

    @cached_property
    def series_rows(self) -> Rows:
        return self.rows(
            """SELECT series, unit, frequency, timezone, steps, missing, transform, untestable,
                   exogenous, known
            FROM series WHERE study = {study} ORDER BY series"""
        )

    @cached_property
    def series(self) -> dict[str, Any]:
        return {row.series: row for row in self.series_rows}

    @cached_property
    def switches(self) -> set[str]:
        """The series that are only ever 0 or 1, such as a holiday or a promotion."""
        query = """SELECT series FROM observations WHERE study = {study}
            GROUP BY series HAVING bool_and(value IN (0, 1))"""
        return {row.series for row in self.rows(query)}

    def unit(self, series: str) -> str | None:
        return self.series[series].unit if series in self.series else None

    def label(self, series: str) -> str:
        return f"{series} ({unit})" if (unit := self.unit(series)) else series

    def affordable(self, most: int) -> int:
        """How many of something to detail: `most`, or fewer where the series are very long."""
        longest = max((row.steps or 0 for row in self.series_rows), default=0)
        return min(most, max(MIN_DETAILED, VALUES_PER_SECTION // max(longest, 1)))

    @cached_property
    def clock(self) -> Clock:
        if not self.series_rows:
            return Clock(self._frequency_of_components())
        first = self.series_rows[0]
        return Clock(parse_frequency(first.frequency) if first.frequency else None, first.timezone)

    def _frequency_of_components(self) -> Frequency | None:
        """A lone decomposition has no row in `series`, and its source may have been resampled."""
        times = self.rows(
            """SELECT DISTINCT epoch_us(time) AS microseconds FROM components
            WHERE study = {study} AND time IS NOT NULL ORDER BY 1 LIMIT 10"""
        )
        steps = np.diff([row.microseconds for row in times])
        if not len(steps):
            return None
        if steps.min() == DAY and steps.max() == 3 * DAY:
            return Frequency("business_day")
        if steps.min() >= 28 * DAY and (steps % (7 * DAY)).any():
            return Frequency("month", round(steps.mean() / MEAN_MONTH))
        return Frequency("microsecond", int(steps.min()))

    def _columns(self, sql: str) -> Columns:
        arrays = self._catalog.execute(sql).fetchnumpy()
        return Columns(sql, {name: _floats(values) for name, values in arrays.items()})

    def _sql(self, query: str, texts: dict[str, str]) -> str:
        literals = {name: sql_text(text) for name, text in texts.items()}
        return inspect.cleandoc(query).format(study=sql_text(self.study), **literals)


def _floats(values: Any) -> Vector:
    plain = np.ma.getdata(values)
    if plain.dtype.kind == "M":
        plain = plain.astype("datetime64[us]").astype(np.int64) / 1e6
    return np.where(np.ma.getmaskarray(values), np.nan, plain.astype(float))
