"""Forecast from many past origins, and from the last value, each time from the past alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tsdep_core.arrays import Mask, Matrix, Vector
from tsdep_core.errors import InputError
from tsdep_core.forecasting.drivers.factors import common_factors
from tsdep_core.forecasting.drivers.leading_index import LeadingIndexes, leading_indexes
from tsdep_core.forecasting.drivers.selection import Selection, select_drivers
from tsdep_core.forecasting.evaluation.plan import Plan
from tsdep_core.forecasting.limits import Limits
from tsdep_core.forecasting.past import Driver, Model, ModelError, Past, after_curves
from tsdep_core.forecasting.preparing.curves import Curves
from tsdep_core.forecasting.preparing.history import MIN_VALUES, History
from tsdep_core.forecasting.preparing.preparation import Preparation
from tsdep_core.stats.circular import angle_of

ComponentChoice = Callable[[Past, int], tuple[int, ...]]
"""Given a past with one driver, and a window, the components of that driver to forecast with."""


@dataclass(frozen=True)
class Candidate:
    """A model, and what it is given."""

    name: str
    model: Model = field(compare=False)
    drivers: tuple[int, ...] | None = ()
    """Columns of `History.others`; None for those selected anew at each refit."""
    components: tuple[int, ...] | ComponentChoice | None = None
    window: int | None = None
    trust: float = field(default=1.0, compare=False)
    """Its relative weight in a combination, before any error is seen."""
    indexed: bool = False
    """Whether the leading indexes take the place of all the selected drivers but the strongest."""
    factors: bool = False
    """Whether it reads `Past.factors`."""
    rescaled: bool = False
    """Whether it works on the scale that was not chosen for the target."""
    unbent: bool = field(default=False, compare=False)
    """Whether it works in the target's own units, whichever scale was chosen."""
    curves: bool = field(default=False, compare=False)
    """Whether it reads `Past.explained`."""
    net: bool = False
    """Whether it forecasts what the known drivers' curves leave, in place of using them itself."""
    only_known: bool = False
    """Whether, of the selected drivers, it gets only those that are known in advance."""
    plain: bool = False
    """Whether it gets the series in their own units, with their calendar effects."""
    every: int = 1
    """It is run at the present, and at every so many origins before that."""
    early: bool = field(default=True, compare=False)
    """Whether it is run at the origins that are not reported, and only train the weights."""
    present: bool = field(default=True, compare=False)
    """Whether it is run at the last value, which only a member of the forecast need be."""

    def driverless(self) -> "Candidate":
        return replace(
            self,
            drivers=(),
            components=None,
            indexed=False,
            factors=False,
            net=False,
            only_known=False,
        )

    def origins(self, plan: Plan) -> Mask:
        wanted = np.arange(len(plan.stops))[::-1] % self.every == 0
        wanted[: plan.first_reported] &= self.early
        wanted[-1] = self.present
        return wanted


@dataclass
class Outcome:
    predicted: Matrix
    """[origin, step] in the series' units; NaN where the model failed or was not run."""
    failure: str | None = None
    """The reason for the latest failure."""


@dataclass(frozen=True)
class Decisions:
    """What was decided at a refit, and held for the origins up to the next."""

    selected: tuple[int, ...]
    indexed: tuple[int, ...]
    """The drivers beside the leading indexes, then the heaviest in them."""
    crises: list[range]
    guessed_region: str | None
    effect: Vector
    """The calendar's effect on the modelling scale, at every time."""
    selection: Selection


@dataclass(frozen=True)
class Backtest:
    plan: Plan
    actual: Matrix
    """[origin, step]; NaN in gaps and past the last value."""
    outcomes: dict[Candidate, Outcome]
    decisions: list[Decisions]
    """For each origin, as are `limits`."""
    limits: list[Limits]

    @property
    def period(self) -> float | None:
        """Of a bearing."""
        return self.limits[-1].period

    def ordinary(self, origin: int) -> Mask:
        """[origin, step]: False for errors that, as seen from `origin`, a past crisis caused.

        Those are the errors in it, and those after it of a fit that had not yet recognised it.
        """
        stops = self.plan.stops
        times = stops[:, None] + np.arange(self.actual.shape[1])
        kept = np.ones(times.shape, dtype=bool)
        for crisis in self.decisions[origin].crises:
            unaware = np.array(
                [
                    not any(
                        each.stop > crisis.start and each.start < crisis.stop
                        for each in then.crises
                    )
                    for then in self.decisions
                ]
            )
            kept &= (times < crisis.start) | ((times >= crisis.stop) & ~unaware[:, None])
        enough = np.sum(np.any(kept & np.isfinite(self.actual), axis=1)) >= MIN_VALUES
        return kept | ~enough


def run_backtest(
    history: History,
    plan: Plan,
    candidates: Sequence[Candidate],
    *,
    plain: bool = False,
    earlier: Backtest | None = None,
) -> Backtest:
    """`plain` leaves out scales, calendar effects and limits, to study a model by itself.

    An `earlier` backtest of the same history and plan saves selecting the drivers again.
    """
    if history.period is not None and not plain:
        return _backtest_on_circle(history, history.period, plan, candidates)
    shape = (len(plan.stops), history.horizon)
    outcomes = {candidate: Outcome(np.full(shape, np.nan)) for candidate in candidates}
    decisions: list[Decisions] = []
    limits: list[Limits] = []
    wanted = any(candidate.indexed for candidate in candidates)
    for block in plan.blocks():
        selection = earlier.decisions[block[0]].selection if earlier else None
        refit = _Refit(history, plan, block, plain, selection)
        decisions += [refit.decisions(with_indexes=wanted)] * len(block)
        limits += refit.limits
        done: dict[object, Outcome] = {}
        for candidate, outcome in outcomes.items():
            columns, rows = refit.columns(candidate), candidate.origins(plan)[block]
            if not rows.any():
                continue
            # With no driver to use, a model's variants are one and the same.
            parts = (
                columns and candidate.components,
                candidate.indexed and any(refit.indexes.drivers),
                candidate.factors and refit.factors is not None,
            )
            net = columns and candidate.net
            key = (candidate.name, candidate.window, columns, net, *parts, rows.tobytes())
            if key not in done:
                done[key] = refit.run(candidate, columns, rows)
            outcome.predicted[block] = done[key].predicted
            outcome.failure = done[key].failure or outcome.failure
    return Backtest(plan, _actual(history, plan), outcomes, decisions, limits)


def _actual(history: History, plan: Plan) -> Matrix:
    padded = np.append(history.target, np.full(history.horizon, np.nan))
    return padded[plan.stops[:, None] + np.arange(history.horizon)]


def _backtest_on_circle(
    history: History, period: float, plan: Plan, candidates: Sequence[Candidate]
) -> Backtest:
    """Each model forecasts the bearing's cosine and its sine, which have no jump at north."""
    cosine, sine = (run_backtest(part, plan, candidates) for part in history.cosine_and_sine())
    outcomes = {
        candidate: Outcome(
            angle_of(one.predicted, other.predicted, period), one.failure or other.failure
        )
        for (candidate, one), other in zip(
            cosine.outcomes.items(), sine.outcomes.values(), strict=True
        )
    }
    decisions = [
        replace(one, selected=tuple(dict.fromkeys(one.selected + other.selected)))
        for one, other in zip(cosine.decisions, sine.decisions, strict=True)
    ]
    limits = [history.limits_at(len(history.target))] * len(plan.stops)
    return Backtest(plan, _actual(history, plan), outcomes, decisions, limits)


class _Refit:
    """Everything decided at the first origin of a block."""

    def __init__(
        self, history: History, plan: Plan, block: range, plain: bool, selection: Selection | None
    ) -> None:
        self.history, self.plan, self.stops = history, plan, plan.stops[block].tolist()
        stop = self.stops[0]
        seen = np.flatnonzero(np.isfinite(history.target[:stop]))
        # A sliding history reaches back over a long gap, rather than hold nothing.
        self.start = min(plan.start(stop), seen[-min(len(seen), MIN_VALUES // 2)])
        self.preparation = Preparation(history, self.start, stop, plain=plain)
        others = history.others[self.start : stop]
        self.begun = np.isfinite(others).sum(axis=0) >= MIN_VALUES
        past = self.preparation.past(self.start, stop)
        self.selection = selection or select_drivers(past, others, history.known)
        wanted = dict.fromkeys(self.selection.columns + history.known)
        self.selected = tuple(column for column in wanted if self.begun[column])
        kept = self.selection.columns[:1] + history.known
        self._beside_indexes = tuple(column for column in self.selected if column in kept)
        self._expected = {
            column: history.versions[column].ahead(plan.stops[block], history.horizon)
            for column in plan.as_issued
            if stop < len(history.target)
        }
        unbounded = Limits(-np.inf, np.inf, None, np.zeros(history.horizon, dtype=bool))
        self.limits = [
            unbounded if plain else self._limits(row, self.preparation.holiday)
            for row in range(len(block))
        ]
        self._explained: dict[object, tuple[Curves, Vector, dict[int, Vector]]] = {}

    @cached_property
    def indexes(self) -> LeadingIndexes:
        past = self.preparation.past(self.start, self.stops[0])
        others = self.history.others[: self.stops[-1]]
        return leading_indexes(past, others, self.history.calendar.clock)

    @cached_property
    def factors(self) -> Matrix | None:
        calendar, others = self.history.calendar, self.history.others[: self.stops[-1]]
        return common_factors(
            self.preparation.past(self.start, self.stops[0]), others, calendar.clock
        )

    @cached_property
    def _other_preparation(self) -> Preparation:
        return self.preparation.on_other_scale()

    @cached_property
    def _plain_preparation(self) -> Preparation:
        return Preparation(self.history, self.start, self.stops[0], plain=True)

    def decisions(self, *, with_indexes: bool) -> Decisions:
        indexed = self._beside_indexes + self.indexes.heaviest if with_indexes else ()
        prepared = self.preparation
        return Decisions(
            self.selected,
            tuple(dict.fromkeys(indexed)),
            prepared.crises,
            prepared.guessed_region,
            prepared.effect,
            self.selection,
        )

    def columns(self, candidate: Candidate) -> tuple[int, ...]:
        if candidate.indexed:
            return self._beside_indexes
        if candidate.only_known:
            return tuple(column for column in self.selected if column in self.history.known)
        if candidate.drivers is None:
            return self.selected
        return tuple(column for column in candidate.drivers if self.begun[column])

    def run(self, candidate: Candidate, columns: tuple[int, ...], wanted: Mask) -> Outcome:
        outcome = Outcome(np.full((len(self.stops), self.history.horizon), np.nan))
        model, predict = after_curves(candidate.model) if candidate.net else candidate.model, None
        for row in np.flatnonzero(wanted).tolist():
            try:
                prepared = self._prepared_for(candidate)
                with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
                    if predict is None:
                        drivers = self._drivers(prepared, candidate, columns)
                    past = self._past(prepared, row, drivers, columns, candidate)
                    predict = predict or model(past)
                    path = prepared.in_own_units(predict(past), self.stops[row])
                if not np.isfinite(path).all():
                    raise ModelError("the forecast is not finite")
                outcome.predicted[row] = self.limits[row].hold(path)
            except (ModelError, InputError, np.linalg.LinAlgError, FloatingPointError) as error:
                outcome.failure = str(error)
        return outcome

    def _prepared_for(self, candidate: Candidate) -> Preparation:
        if candidate.plain:
            return self._plain_preparation
        other = candidate.rescaled or (candidate.unbent and self.preparation.scale.is_bent)
        return self._other_preparation if other else self.preparation

    def _limits(self, row: int, holiday: Mask) -> Limits:
        expected = {column: rows[row] for column, rows in self._expected.items()}
        return self.history.limits_at(self.stops[row], self.start, holiday, expected)

    def _past(
        self,
        prepared: Preparation,
        row: int,
        drivers: tuple[Driver, ...],
        columns: tuple[int, ...],
        candidate: Candidate,
    ) -> Past:
        stop = self.stops[row]
        past = prepared.past(self.plan.start(stop) if row else self.start, stop, drivers)
        cut = list(past.drivers)
        for place, column in enumerate(columns):
            if column in self._expected:
                cut[place] = prepared.as_expected(cut[place], column, self._expected[column][row])
        daily = self.plan.repeats(past.calendar.steps_per_day)
        published = stop == len(self.history.target)
        past = replace(past, drivers=tuple(cut), same_time_of_day=daily, published=published)
        if candidate.factors and self.factors is not None:
            past = replace(past, factors=self.factors[past.start : stop])
        known = tuple(column for column in columns if column in self.history.known)
        if (candidate.curves or candidate.net) and known:
            past = replace(past, explained=self._explain(past, row, (prepared, known)))
        return past

    def _explain(self, past: Past, row: int, key: object) -> Vector:
        """The curves are fitted once, and at later origins read only over the new steps."""
        if key not in self._explained:
            curves = Curves(past)
            first = np.append(np.zeros(past.start), curves.over(past))[: past.start + len(past)]
            self._explained[key] = curves, first, {}
        curves, first, by_row = self._explained[key]
        if row not in by_row:
            settled = max(len(first) - curves.reach, past.start)
            recent = past.last(past.start + len(past) - settled + curves.reach)
            tail = curves.over(recent)[settled - recent.start :]
            by_row[row] = np.append(first[past.start : settled], tail)
        return by_row[row]

    def _drivers(
        self, prepared: Preparation, candidate: Candidate, columns: tuple[int, ...]
    ) -> tuple[Driver, ...]:
        drivers = []
        for column in columns:
            lag, components = int(self.selection.lags[column]), candidate.components
            if callable(components):
                alone = prepared.past(
                    self.start, self.stops[0], (prepared.driver(column, lag, None),)
                )
                components = components(alone, candidate.window or 0)
            drivers.append(prepared.driver(column, lag, components))
        return (*drivers, *(self.indexes.drivers if candidate.indexed else ()))
