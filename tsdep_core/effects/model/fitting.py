"""Fit one series' equation: an autoregressive distributed lag model with calendar terms."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import signal

from tsdep_core.arrays import Mask, Matrix, Vector
from tsdep_core.calendar.timeline import DAYS_PER_YEAR, SECONDS_PER_DAY, step_seconds
from tsdep_core.effects.model.curvature import find_curve
from tsdep_core.effects.model.equation import DRAWS, MAX_DEVIATION, Equation, Input
from tsdep_core.effects.model.fitted import HISTORY, Fitted
from tsdep_core.effects.model.fixed_terms import Calendar
from tsdep_core.effects.model.graph import Link
from tsdep_core.effects.model.lag_choice import Block, average_over_lags
from tsdep_core.effects.model.measured import Measured, bridged, gap_ages
from tsdep_core.effects.model.regression import Regression, lagged, ridged, robust_sd
from tsdep_core.errors import InputError

MIN_STEPS = 20
MAX_OWN_LAGS = 12
# An input's lags reach this far, or a day of hours, and always some way past the screen's lag.
INPUT_LAGS = 12
MAX_SEASON_OF_LAGS = 24
LAGS_PAST_THE_SCREENS = 6
STEPS_PER_LAG = 15
# Short gaps are bridged in the regressors only if fewer than this share of steps is whole.
MIN_WHOLE_SHARE = 0.7
MAX_BRIDGED = 3
# Huber's weights start at this many standard deviations, so normal errors get least squares.
HUBER = 4.0
# What a random walk gains in deviance, one time in twenty, from being taken to revert to a mean.
WALK_GAIN = 9.0


def fit_equation(
    calendar: Calendar,
    series: Mapping[str, Measured],
    target: str,
    links: Sequence[Link],
    *,
    draws: int = DRAWS,
) -> Fitted:
    """Fit `target` on its own past and on the drivers of `links`. With no draws it is quicker."""
    own, notes = series[target], []
    while True:
        lags = _lag_ranges(calendar, own, [series[link.driver] for link in links], links)
        steps = _usable_steps([own, *(series[link.driver] for link in links)], lags)
        if steps.sum() >= max(MIN_STEPS, 1.5 * sum(map(len, lags))):
            break
        if not links:
            raise InputError(
                f"{target!r} has too little data for an equation: {MIN_STEPS} steps with an "
                f"unbroken past are needed, and it has {steps.sum()}."
            )
        shortest = min(links, key=lambda link: _shared(own, series[link.driver]))
        links = [link for link in links if link is not shortest]
        notes.append(f"Its equation leaves out {shortest.driver}: they share too few steps.")
    parents = [series[link.driver] for link in links]
    values = [bridged(each.scale.working(each.carried(each.ordinary))) for each in (own, *parents)]
    offered = calendar.regressors(own, parents, int(steps.sum()) // 3)
    lines = [lagged(each, range_) for each, range_ in zip(values, lags, strict=True)]
    regression, fixed = _error_model(calendar, values[0], np.vstack(lines), steps, *offered)
    whitened = regression.whiten(fixed[:, : len(steps)])
    regression = regression.holding_residualised(whitened)

    rng = np.random.default_rng(zlib.crc32(target.encode()))
    blocks = [Block(regression.residualise(lines[0]), 0, own.facts["differenced"])]
    inputs = []
    for parent, line, range_ in zip(parents, lines[1:], lags[1:], strict=True):
        blocks.append(_block(regression.residualise(line), range_, parent))
        inputs.append(Input(parent.name, np.empty((0, 0)), np.empty(0), np.empty((0, 0))))
    for parent, link, driver, range_ in zip(parents, links, values[1:], lags[1:], strict=True):
        full = regression.holding_residualised(np.vstack([block.lags for block in blocks]))
        if curve := find_curve(full, values[0], driver, link, range_, draws, rng):
            inputs.append(Input(parent.name, np.empty((0, 0)), curve.knots, curve.heights))
            bent = regression.residualise_lags(inputs[-1].shape(driver), range_)
            blocks.append(_block(bent, range_, parent))
    response = regression.residualise(values[0][None])[0]
    weights, unit_root = average_over_lags(response, blocks, regression, draws, rng)
    inputs = [replace(each, weights=w) for each, w in zip(inputs, weights[1:], strict=True)]

    by_name = {parent.name: driver for parent, driver in zip(parents, values[1:], strict=True)}
    left = values[0] - _filtered(np.r_[0, weights[0][0]], values[0]) - _pull(inputs, by_name)
    left_whitened = regression.whiten(left[None])[0]
    coefficients = np.linalg.solve(ridged(whitened @ whitened.T), whitened @ left_whitened)
    calendar_part = coefficients @ fixed
    errors = np.where(steps, left - calendar_part[: len(steps)], 0.0)
    equation = Equation(
        target,
        own.scale,
        weights[0],
        tuple(inputs),
        regression.seasonal,
        unit_root,
        own.facts["scale"] == "log",
        _recent_level(calendar, own),
        (float(np.nanmin(own.ordinary)), float(np.nanmax(own.ordinary))),
        float((left_whitened - coefficients @ whitened).std()) or 1e-12,
        regression.count,
    )
    returning = _returning_errors(errors, steps, regression.seasonal, len(calendar_part))
    history = _history(equation, own, parents, calendar_part + returning)
    return Fitted(equation, pd.DataFrame(history, calendar.clock.index, HISTORY), tuple(notes))


def _shared(one: Measured, other: Measured) -> int:
    return int(np.count_nonzero(~np.isnan(one.values + other.values)))


def _lag_ranges(
    calendar: Calendar, own: Measured, parents: Sequence[Measured], links: Sequence[Link]
) -> list[range]:
    """The lags on offer: the own ones, and then each parent's."""
    shared = min(_shared(own, each) for each in (own, *parents))
    affordable = max(min(shared // STEPS_PER_LAG, shared // (4 * len(links) + 4)), 2)
    day = min([*calendar.periods[:1], MAX_SEASON_OF_LAGS]) if calendar.periods[1:] else 0
    ranges = [range(1, min(MAX_OWN_LAGS, affordable) + 2)]
    for link in links:
        usual = min(max(INPUT_LAGS, day), affordable)
        last = max(usual, link.lag + min(LAGS_PAST_THE_SCREENS, affordable))
        ranges.append(range(0 if link.same_step else 1, last + 1))
    return ranges


def _usable_steps(series: Sequence[Measured], lags: Sequence[range]) -> Mask:
    values = [each.carried(each.ordinary) for each in series]

    def untouched(gaps: Sequence[Mask]) -> Mask:
        touched = np.isnan(series[0].ordinary) | np.roll(np.isnan(values[0]), 1)
        for gap, range_ in zip(gaps, lags, strict=True):
            touched |= np.convolve(gap, np.ones(range_.stop))[: len(gap)] > 0
            touched[: range_.stop - 1] = True
        return ~touched

    whole = untouched([np.isnan(each) for each in values])
    if not any(np.isnan(each).any() for each in values):
        return whole
    # A step is in a long gap if the values on its two sides are far apart.
    spans = [gap_ages(each) + gap_ages(each[::-1])[::-1] for each in values]
    patched = untouched([span > MAX_BRIDGED + 1 for span in spans])
    return whole if whole.sum() >= MIN_WHOLE_SHARE * patched.sum() else patched


def _error_model(
    calendar: Calendar,
    response: Vector,
    lines: Matrix,
    steps: Mask,
    steady: Matrix,
    slow: Matrix,
    costs: Vector,
) -> tuple[Regression, Matrix]:
    """From a first fit with every lag: the weights, the seasonal errors and the terms to keep."""
    first = Regression(steps).holding(np.vstack([steady[:, : len(steps)], lines]))
    residuals = first.residualise(response[None])[0]
    trends = first.residualise(slow[:, : len(steps)])
    kept, shares = _needed_trends(trends, costs, residuals, first)
    errors = np.zeros(len(steps))
    errors[steps] = residuals - shares @ trends[kept]
    bound = HUBER * robust_sd(errors[steps])
    clipped = np.clip(errors, -bound, bound)
    lags = [lag for lag in _seasonal_lags(calendar.periods) if lag <= first.count // 4]
    earlier = lagged(clipped, lags)[:, steps]
    used, shares = _significant(earlier, clipped[steps], first.freedom, 2 * np.log(first.count))
    seasonal = {lags[place]: float(share) for place, share in zip(used, shares, strict=True)}
    innovations = errors[steps] - shares @ earlier[used]
    bound = HUBER * robust_sd(innovations)
    weights = np.sqrt(bound / np.maximum(np.abs(innovations), bound))
    return Regression(steps, weights, seasonal), np.vstack([steady, slow[kept]])


def _needed_trends(
    trends: Matrix, costs: Vector, residuals: Vector, regression: Regression
) -> tuple[list[int], Vector]:
    """Which trends and shifts stay, and their coefficients.

    One that the series needs alone may be no more than its drivers' doing. And bends and shifts
    that were fitted to a random walk look significant, but would make its surprises seem to fade.
    """
    bar, lines = np.log(regression.count), np.flatnonzero(costs == 0)
    kept, shares = _significant(trends, residuals, regression.freedom, bar)
    straight, slopes = _significant(trends[lines], residuals, regression.freedom, bar)
    misfit, plain_misfit = (
        np.sum((residuals - fit @ rows) ** 2) + 1e-300
        for fit, rows in ((shares, trends[kept]), (slopes, trends[lines[straight]]))
    )
    if regression.freedom * np.log(plain_misfit / misfit) > WALK_GAIN + bar * costs.sum():
        return kept, shares
    return lines[straight].tolist(), slopes


def _seasonal_lags(periods: Sequence[int]) -> list[int]:
    if len(periods) > 1:
        return [periods[0], 2 * periods[0], periods[1], 2 * periods[1]]
    return [turns * period for period in periods for turns in (1, 2, 3, 4)]


def _significant(
    rows: Matrix, response: Vector, freedom: int, bar: float
) -> tuple[list[int], Vector]:
    """Backward elimination until each row's squared t exceeds `bar`, and their coefficients."""
    gram, cross, kept = ridged(rows @ rows.T), rows @ response, list(range(len(rows)))
    while kept:
        inverse = np.linalg.inv(gram[np.ix_(kept, kept)])
        fit = inverse @ cross[kept]
        variance = (response @ response - fit @ cross[kept]) / max(freedom - len(kept), 1)
        gains = fit**2 / inverse.diagonal()
        if gains.min() > bar * variance:
            return kept, fit
        del kept[int(np.argmin(gains))]
    return kept, np.empty(0)


def _block(rows: Matrix, lags: range, parent: Measured) -> Block:
    from_zero = np.vstack([np.zeros((lags[0], rows.shape[1])), rows])
    return Block(from_zero, lags[0], parent.facts["differenced"])


def _filtered(taps: Vector, values: Vector) -> Vector:
    return signal.lfilter(taps, 1.0, values - values[0]) + taps.sum() * values[0]


def _pull(inputs: Sequence[Input], drivers: Mapping[str, Vector]) -> Vector | float:
    """What the inputs add to the equation at each step."""
    return sum(_filtered(each.weights[0], each.shape(drivers[each.driver])) for each in inputs)


def _recent_level(calendar: Calendar, series: Measured) -> float:
    """The mean of the latest year or, with a unit root, of the latest season."""
    values = series.ordinary[~np.isnan(series.ordinary)]
    seconds = step_seconds(calendar.index)
    count = round(DAYS_PER_YEAR * SECONDS_PER_DAY / seconds) if seconds else len(values) // 4
    if series.facts["differenced"]:
        count = max(calendar.periods, default=1)
    return float(values[-max(count, 1) :].mean())


def _returning_errors(
    errors: Vector, steps: Mask, seasonal: Mapping[int, float], length: int
) -> Vector:
    """What earlier seasons' errors add at each step. A freak error returns only in part."""
    if not seasonal:
        return np.zeros(length)
    bound = max(HUBER * robust_sd(errors[steps]), np.quantile(np.abs(errors[steps]), 0.99))
    longer = np.r_[np.clip(errors, -bound, bound), np.zeros(length - len(errors))]
    for step in range(np.flatnonzero(steps)[-1] + 1, length):
        longer[step] = sum(share * longer[step - lag] for lag, share in seasonal.items())
    return np.array(list(seasonal.values())) @ lagged(longer, list(seasonal))


def _history(
    equation: Equation, own: Measured, parents: Sequence[Measured], fixed: Vector
) -> Matrix:
    count, past = len(own.values), equation.own[0]
    drivers = {parent.name: bridged(parent.working) for parent in parents}
    pushed = fixed[:count] + _pull(equation.inputs, drivers)
    values, start = bridged(own.working), own.span.start + len(past)
    for step in start + np.flatnonzero(np.isnan(own.working[start : own.span.stop])):
        expected = pushed[step] + past @ values[step - len(past) : step][::-1]
        values[step] = min(max(expected, -MAX_DEVIATION), MAX_DEVIATION)
    innovations = own.working - _filtered(np.r_[0, past], values) - pushed
    innovations[(np.arange(count) < start) | np.isnan(own.values)] = np.nan
    doubt = _filtered(np.abs(np.r_[0, past]), np.sqrt(gap_ages(own.working)))
    ages = {parent.name: gap_ages(parent.working) for parent in parents}
    for each in equation.inputs:
        shaped = each.shape(drivers[each.driver])
        unknown = np.minimum(np.diff(shaped).std() * ages[each.driver], 2 * shaped.std())
        doubt += _filtered(np.abs(each.weights[0]), unknown) / equation.innovation_sd
    history = np.full((len(fixed), len(HISTORY)), np.nan)
    history[:count, :3] = np.column_stack([values, innovations, np.hypot(1, doubt)])
    history[own.span.stop :, 0], history[:, 3] = np.nan, fixed
    return history
