"""The equations of one frame, each fitted when it is first needed."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tsdep_core.arrays import Mask, Vector
from tsdep_core.calendar.opening_times import opening_times
from tsdep_core.calendar.timeline import seasonal_periods
from tsdep_core.effects.model.equation import DRAWS
from tsdep_core.effects.model.fitted import Fitted
from tsdep_core.effects.model.fitting import MIN_STEPS, fit_equation
from tsdep_core.effects.model.fixed_terms import Calendar
from tsdep_core.effects.model.graph import Graph
from tsdep_core.effects.model.measured import Measured
from tsdep_core.errors import InputError
from tsdep_core.stats.circular import circle_of

# Older steps would add memory and time, and next to no precision.
MAX_STEPS = 60_000


class System:
    """`frame` is regular and has text for names. `facts` gives those of `stationarise` by name."""

    def __init__(
        self,
        frame: pd.DataFrame,
        facts: Callable[[str], Mapping[str, Any]],
        graph: Graph,
        holidays: str | None = None,
        ahead: int = 0,
    ) -> None:
        self._whole, self._facts, self._holidays, self._ahead = frame, facts, holidays, ahead
        self.graph, self.index = graph, frame.index[-MAX_STEPS:]
        self._series: dict[str, Measured] = {}

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar.of(self.index, self._holidays, self._ahead)

    def measured(self, name: str) -> Measured:
        if name not in self._series:
            facts, values = self._facts(name), self._whole[name].to_numpy(dtype=float)
            if facts["untestable"]:
                raise InputError(f"{name!r} has no equation, since it {facts['untestable']}.")
            left_out = max(len(values) - len(self.index) - int(np.argmax(~np.isnan(values))), 0)
            period = min(seasonal_periods(self.index), default=1)
            values = values[-MAX_STEPS:]
            series = Measured(name, values, facts, period, left_out, self._closed(values))
            if np.count_nonzero(~np.isnan(series.trusted)) < MIN_STEPS:
                raise InputError(f"{name!r} has no equation, since too few of its values are new.")
            self._series[name] = series
        return self._series[name]

    def values(self, name: str) -> Vector:
        """A series' values, less gaps and faults."""
        ordinary = self.measured(name).ordinary
        return ordinary[~np.isnan(ordinary)]

    def is_bearing(self, name: str) -> bool:
        """A bearing may drive others, but has no higher and lower in which to respond."""
        stated = self._facts(name).get("circular")
        return bool(circle_of(self.measured(name).values, name) if stated is None else stated)

    def refuse_bearing(self, name: str) -> None:
        if self.is_bearing(name):
            raise InputError(f"{name!r} is a bearing, so ask about its sine and cosine instead.")

    def fit(self, name: str, draws: int = DRAWS) -> Fitted:
        series = {name: self.measured(name)}
        for link in [] if self.is_bearing(name) else self.graph.parents(name):
            try:
                series[link.driver] = self.measured(link.driver)
            except InputError:
                continue  # Its own fit reports why.
        links = [link for link in self.graph.parents(name) if link.driver in series]
        return fit_equation(self.calendar, series, name, links, draws=draws)

    def fit_upstream(self, target: str, draws: int = DRAWS) -> dict[str, Fitted]:
        """The target's model, and those of the series upstream that can have one."""
        models = {target: self.fit(target, draws)}
        for name in self.graph.upstream(target):
            try:
                models[name] = self.fit(name, draws)
            except InputError:
                continue  # It is then taken as given.
        return models

    def _closed(self, values: Vector) -> Mask | None:
        """The gaps that are times at which the series does not exist, if it has such."""
        if not np.isnan(values).any():
            return None
        series = pd.Series(values, self.index)
        series = series.loc[series.first_valid_index() : series.last_valid_index()]
        opening = opening_times(series) if len(series) else None
        return ~opening.holds(self.index) & np.isnan(values) if opening else None
