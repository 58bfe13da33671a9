"""Gradient-boosted trees (LightGBM), one model for all the steps ahead.

A row is an origin and a step. Trees cannot follow a trend, and draw a straight line badly, so they
start from a simple baseline and part of a linear correction to it. They learn what is left: from
the calendar, the drivers, and the state of the series.
"""

from typing import Any

import numpy as np

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.forecasting.estimation.reversion import reverts
from tsdep_core.forecasting.estimation.ridge import ridge_slopes
from tsdep_core.forecasting.models.inputs import at, cycle_means, running_means, trusted_range
from tsdep_core.forecasting.past import ModelError, Past, Predictor
from tsdep_core.forecasting.preparing.seasons import fit_season

MAX_STEPS = 20_000
MAX_ROWS = 10_000
MIN_ORIGINS = 40
# The steps ahead may repeat the last cycle, or the mean of this many.
CYCLES_SHORT, CYCLES_LONG = 7, 4
# Errors beyond this many mean errors count for less, so that a spike is not learnt as a rule.
HUBER = 2.5
# Given the whole correction, the trees would only repeat the regression, which is a member too.
# Steps within a day give them so many rows that they can be left more.
LINEAR_SHARE, LINEAR_SHARE_WITHIN_A_DAY = 0.6, 0.35
# Fewer values than this get fewer trees in proportion, since trees would learn their noise.
TREES, VALUES_FOR_ALL_TREES = 70, 1000
# For the published forecast, the rows are more and the trees grow on with the values, up to so many
# times. The backtest only weighs the members, and does without. So do steps within a day, whose
# values repeat each other: more trees gained them next to nothing.
MORE_ROWS, MORE_TREES = 2, 4
# More trees take shorter steps, by this power, and so mostly average out each other's chance.
SLOWING = 0.8
SETTINGS: dict[str, Any] = {
    "objective": "huber",
    "alpha": HUBER,
    "learning_rate": 0.14,
    "num_leaves": 24,
    # Random thresholds give smoother curves, and are quicker to find.
    "extra_trees": True,
    "feature_fraction": 0.4,
    "lambda_l2": 10.0,
    "max_bin": 47,
    "bin_construct_sample_cnt": 2000,
    "enable_bundle": False,
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "seed": 0,
    "verbosity": -1,
}
PLAIN_SETTINGS = SETTINGS | {
    "objective": "l2",
    "learning_rate": 0.1,
    "num_leaves": 16,
    "extra_trees": False,
}
_SAME_STEP = np.zeros(1, dtype=np.int64)


def boosting(past: Past, *, plain: bool = False) -> Predictor:
    """`plain` trees split exactly and aim at the mean, and with plenty of values start from the
    baseline alone."""
    try:
        import lightgbm
    except (ImportError, OSError) as error:  # Its wheel needs the system's OpenMP library.
        raise ModelError(f"LightGBM cannot be loaded: {error}") from None
    past = past.last(MAX_STEPS)
    design = _Design(past)
    thorough = past.published and past.calendar.steps_per_day == 1
    times, steps = _training_rows(past, design.reach, MAX_ROWS * (MORE_ROWS if thorough else 1))
    baselines, terms, features = design.rows(past, times, steps)
    changes = past.target[times + steps] - past.target[times]
    values = len(np.unique(times + steps))
    overlap = max(1.0, len(times) / values, np.sqrt(past.horizon))
    best = np.abs(changes - baselines).mean(axis=1).argmin()
    plenty = min(1.0, values / VALUES_FOR_ALL_TREES)
    share = LINEAR_SHARE if past.calendar.steps_per_day == 1 else LINEAR_SHARE_WITHIN_A_DAY
    share = 1 - plenty * (1 if plain else 1 - share)
    glided = design.glided(terms, steps)
    slopes, trusted = np.zeros(glided.shape[1]), trusted_range(glided)
    if share > 0:
        slopes = share * _linear_correction(glided, changes - baselines[best], overlap)

    def started(
        baselines: Matrix, terms: Matrix, features: Matrix, steps: Indices
    ) -> tuple[Vector, Matrix]:
        """The change that the trees start from, and the rows that they read."""
        base, correction = baselines[best], design.glided(terms, steps).clip(*trusted) @ slopes
        columns = np.vstack([features, terms[1:], baselines - base, base, correction])
        return base + correction, columns.T.astype(np.float32)

    start, rows = started(baselines, terms, features, steps)
    unit = np.abs(changes - start).mean() + 1e-9
    settings = (PLAIN_SETTINGS if plain else SETTINGS) | {"min_data_in_leaf": int(10 * overlap)}
    effort = min(values / VALUES_FOR_ALL_TREES, MORE_TREES if thorough else 1)
    settings["learning_rate"] /= max(effort, 1) ** SLOWING
    examples = lightgbm.Dataset(rows, (changes - start) / unit, params=settings)
    trees = lightgbm.train(settings, examples, round(TREES * effort), keep_training_booster=True)
    ahead = np.arange(1, past.horizon + 1)

    def predict(later: Past) -> Vector:
        later = later.last(design.reach + 1)
        now = np.full(later.horizon, len(later) - 1)
        start, rows = started(*design.rows(later, now, ahead), ahead)
        return later.target[-1] + start + unit * trees.predict(rows, num_threads=1)

    return predict


class _Design:
    """Decides the columns from one past, then computes them for any origins and steps."""

    def __init__(self, past: Past) -> None:
        calendar, steps = past.calendar, len(past)
        self.season = fit_season(past.target, calendar)
        self.level = None
        if reverts(self.season.removed_from(past.target, calendar)):
            self.level = past.target.mean()
        self.echoes = [
            (period, count)
            for period in calendar.periods
            for count in (1, CYCLES_LONG if period == calendar.period else CYCLES_SHORT)
            if 3 * count * period <= steps
        ]
        spans = {4, *(calendar.periods or (12,)), 4 * max(calendar.period, 7)}
        self.spans = np.array(sorted(span for span in spans if span <= max(4, steps // 4)))
        lags = [driver.lag + 3 for driver in past.drivers]
        self.reach = max(self.spans[-1], *lags, *(p * count for p, count in self.echoes), 4)
        self.yearly = steps > 0.9 * calendar.steps_per_year
        knots = np.geomspace(1, past.horizon, min(past.horizon, 3 + (past.horizon > 16)))
        ahead = np.log(np.arange(1, past.horizon + 1))
        self.glide = np.array([np.interp(ahead, np.log(knots), x) for x in np.eye(len(knots))])

    def rows(self, past: Past, times: Indices, steps: Indices) -> tuple[Matrix, Matrix, Matrix]:
        """As [column, row]: simple guesses at the change, linear terms, and further features."""
        calendar, then, per_day = past.calendar, times + steps, past.calendar.steps_per_day
        baselines, terms = self._history(past.target, times, steps)
        profile = self.season.over(calendar)
        # Within a day, a fitted season would flatter itself in training, and earlier days do not.
        if per_day == 1:
            baselines[0] = profile[then] - profile[times]
        terms = [np.ones(len(times)), *baselines, *terms]
        sizes = np.abs(np.diff(past.target - profile[: len(past)], prepend=past.target[0]))
        features: list[np.ndarray] = [
            steps,
            running_means(sizes, times, np.maximum(self.spans[:1] * 2 - 4, 2))[:, 0],
        ]
        if self.level is not None:
            terms.append(self.level - past.target[times])
            features.append(past.target[times] + baselines[-1])
        if past.explained is not None:
            echoes, state = self._history(past.explained, times, steps)
            moves = past.explained[then] - past.explained[times] - np.array(echoes)
            if per_day == 1:
                baselines += [*(baselines + moves)]
            terms += [*moves, *state]
            features.append(past.explained[then])
        for driver in past.drivers:
            values = driver.values
            if driver.known:
                features += self._known(values, then, steps, per_day)
                continue
            recent = at(values, times, -np.array([1, 2, calendar.period + 2])) - values[times, None]
            lagged = np.minimum(then - driver.lag, times)
            terms += [*recent.T, values[lagged] - values.take(times - driver.lag, mode="clip")]
            if self.level is not None:
                day = running_means(values, times, np.array([max(per_day, 3)]))[:, 0]
                features += [values[times], values[lagged], day]
        features += [calendar.clock[then] % per_day] * (per_day > 1)
        features += [calendar.clock[then] % calendar.period // per_day]
        features += [calendar.holiday[then], calendar.holiday[times]]
        if self.yearly and calendar.year is not None:
            features.append(calendar.year[then])
        return np.array(baselines), np.array(terms), np.array(features)

    def glided(self, terms: Matrix, steps: Indices) -> Matrix:
        """[row, term]: a copy of the terms for each knot, so that slopes glide with the step."""
        return (self.glide[:, None, steps - 1] * terms).reshape(-1, len(steps)).T

    def _history(
        self, values: Vector, times: Indices, steps: Indices
    ) -> tuple[list[Vector], list[Vector]]:
        """From the last value: no change and where earlier cycles went; and earlier levels."""
        now = values[times]
        echoes, state = [np.zeros(len(times))], [*(at(values, times, -np.array([1, 2])).T - now)]
        state += [*(running_means(values, times, self.spans).T - now)]
        for period, count in self.echoes:
            echoes.append(_before(values, times + (steps - 1) % period + 1, period, count) - now)
            state.append(_before(values, times, period, count) - now)
        return echoes, state

    def _known(self, values: Vector, then: Indices, steps: Indices, per_day: int) -> list[Vector]:
        """Only the steps up to the one forecast are read, as the last step has no later ones."""
        now, back = values[then], at(values, then, -np.array([1, max(per_day, 2)]))
        day = running_means(values, then, np.array([max(per_day, 3)]))[:, 0]
        usual = [_before(values, then, period, count) for period, count in self.echoes[1:2]]
        return [now, day, *(now - np.vstack([back.T, *usual, values[then - steps]]))]


def _before(values: Vector, times: Indices, period: int, count: int) -> Vector:
    return cycle_means(values, times, _SAME_STEP, period, count)[:, 0]


def _training_rows(past: Past, reach: int, most: int) -> tuple[Indices, Indices]:
    """Origins and steps with a value at both ends; a fixed sample of them if there are many."""
    origins = np.arange(min(reach, len(past) // 10), len(past) - 1)
    origins = origins[past.observed[origins]]
    if len(origins) < MIN_ORIGINS + past.horizon:
        raise ModelError(f"needs {MIN_ORIGINS + past.horizon} origins, and has {len(origins)}")
    if past.same_time_of_day:
        per_day = past.calendar.steps_per_day
        apart = (past.calendar.clock[origins] - past.calendar.clock[len(past) - 1]) % per_day
        apart = np.minimum(apart, per_day - apart)
        wanted = min(most // 2 // past.horizon, len(apart) - 1)
        # An hour either way, as the clocks may change before the next fit.
        origins = origins[apart <= max(np.sort(apart)[wanted], per_day // 24)]
    pairs = len(origins) * past.horizon
    chosen = np.sort(np.random.default_rng(0).choice(pairs, min(pairs, most), replace=False))
    times, steps = origins[chosen // past.horizon], chosen % past.horizon + 1
    seen = np.append(past.observed, np.zeros(past.horizon, bool))[times + steps]
    if seen.sum() < MIN_ORIGINS:
        raise ModelError(f"needs {MIN_ORIGINS} values within the horizon of an earlier one")
    return times[seen], steps[seen]


def _linear_correction(terms: Matrix, changes: Vector, overlap: float) -> Vector:
    """A ridge regression, fitted again with less weight on its largest errors."""
    roots = np.ones(len(terms))
    for _ in range(2):
        flat = [np.ones(terms.shape[1])]
        slopes = ridge_slopes(terms * roots[:, None], changes * roots, flat, overlap)
        sizes = np.abs(changes - terms @ slopes) + 1e-9
        roots = np.sqrt(np.minimum(1, HUBER * sizes.mean() / 2 / sizes))
    return slopes
