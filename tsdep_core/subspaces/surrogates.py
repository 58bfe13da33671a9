"""Drivers that keep their trend, seasons and autocorrelation, but have lost their timing."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.calendar.timeline import seasonal_periods
from tsdep_core.stationarise.selection import Selection
from tsdep_core.stationarise.terms import Clock, Term
from tsdep_core.stats.least_squares import DEPENDENT, Fit, row_squares
from tsdep_core.subspaces.components import Components
from tsdep_core.subspaces.pair import TrajectoryPair
from tsdep_core.subspaces.search import FIRST_SURROGATES

# Enough to follow a growth curve, or the season within a single year.
TREND_DEGREE = 6
YEARLY_HARMONICS = 6
# This many waves of the year may change this many waves of the day, and the size of the noise.
MODULATING_HARMONICS = 2
# A mean for each phase of a season needs this many values each.
PROFILE_ROUNDS = 4
# A spike is this many times the 90% point of the anomalies' sizes: five normal deviations.
SPIKE = 3.0
SPIKE_PASSES = 6
# With less than this share of the variance, spikes do not bend the fit.
HARMLESS_SPIKES = 0.05
# The noise's size is taken to grow when its slow trend changes it this many times.
HARMLESS_GROWTH = 3.0
GROWTH_DEGREE = 2
GROWTH_PASSES = 3
SIZE_DEGREE = 4
# With this many windows of data, each component shows how its own size changes.
OWN_SIZE_WINDOWS = 20
SIZE_ITERATIONS = 15
# The size may vary this many times either way; beyond it lie flat stretches, not a season.
SIZE_RANGE = 100.0
# Whole-season shifts that allow a p-value of 0.01, and of 0.025.
AMPLE_SHIFTS = 100
MIN_SHIFTS = 40


def seasonal_copies(pair: TrajectoryPair, holidays: str | None, count: int) -> Iterator[Matrix]:
    """The driver's coordinates, with all that the clock cannot foresee shifted in time.

    Two unlinked series come close at the same times if they share a season or a growth curve, and
    also if they are merely calm in the same months. Both stay in place.
    """
    driver, clock = pair.driver, Clock(pair.index, holidays)
    anomaly = _anomaly(driver.values, clock)
    moving = driver.project(anomaly)
    fixed = driver.coordinates - moving
    size = _size(_without_spikes(anomaly), driver, clock)
    moving /= size
    for order in _shifts(driver.starts, clock, count):
        yield fixed + size * moving[order]


def shifted_copies(pair: TrajectoryPair, count: int) -> Iterator[Matrix]:
    """The driver's coordinates, shifted whole."""
    for order in _shifts(pair.starts, Clock(pair.index, None), count):
        yield pair.driver.coordinates[order]


def _shifts(starts: Indices, clock: Clock, count: int) -> Iterator[Indices]:
    """The rows turned round by evenly spaced shifts. No window straddles the seam.

    A sunny week makes the daily cycle larger but does not move its peak. So where there are
    enough seasons, each row moves only among the rows of its own phase.
    """
    periods = seasonal_periods(clock.index)
    ample = [period for period in periods if len(starts) >= AMPLE_SHIFTS * period]
    enough = [period for period in periods if len(starts) >= MIN_SHIFTS * period]
    phases = _phases(clock, max(ample, default=min(enough, default=1)))[starts]
    by_phase = np.argsort(phases, kind="stable")
    sizes = np.bincount(phases)
    first, size = (np.cumsum(sizes) - sizes)[phases], sizes[phases]
    place = np.argsort(by_phase) - first
    rounds = int(np.median(size))
    turns = min(count + 1, rounds)
    # The first of them already go all the way round, since the search may stop after those.
    stride = max(turns // (FIRST_SURROGATES + 1), 1)
    for turn in sorted(range(1, turns), key=lambda turn: turn % stride):
        yield by_phase[first + (place + turn * rounds // turns) % size]


def _phases(clock: Clock, period: int) -> Indices:
    """Each step's place in the season of this period, on the local clock."""
    for length, phase in clock.seasons.values():
        if abs(length - period) < 0.5:
            return np.round(phase * period).astype(np.int64) % period
    return np.zeros(len(clock.index), dtype=np.int64)


def _anomaly(values: Vector, clock: Clock) -> Vector:
    year = _waves(clock, "yearly", MODULATING_HARMONICS)
    days = _waves(clock, "daily", MODULATING_HARMONICS)
    terms = np.vstack(
        [
            clock.matrix(_trend(TREND_DEGREE)),
            _waves(clock, "yearly", YEARLY_HARMONICS),
            clock.holiday,
            *(wave * np.vstack([year, clock.holiday]) for wave in days),
        ]
    )
    size = np.ones(len(values))
    anomaly = _without_profile(values, terms, size, clock)
    if cycles := Selection(anomaly, clock).add_cycles():
        terms = np.vstack([terms, clock.matrix(cycles)])
        anomaly = _without_profile(values, terms, size, clock)
    # Where a series grows, so do its noise and season, and the late errors would swamp the early.
    slow, steady = clock.matrix([Term("trend", 0), *_trend(GROWTH_DEGREE)]), terms
    for _ in range(GROWTH_PASSES):
        growth = np.sqrt(_smooth_variance(_without_spikes(anomaly) ** 2, slow))
        if growth.max() < HARMLESS_GROWTH * growth.min():
            break
        size, terms = growth, np.vstack([steady, growth * year, growth * days])
        anomaly = _without_profile(values, terms, size, clock)
    # A rare spike would leave its mark on every year's season, and so on every surrogate.
    for _ in range(SPIKE_PASSES):
        spikes = anomaly - size * _without_spikes(anomaly / size)
        if np.nansum(spikes**2) <= HARMLESS_SPIKES * np.nansum(anomaly**2):
            break
        anomaly = spikes + _without_profile(values - spikes, terms, size, clock)
    return anomaly


def _without_spikes(anomaly: Vector) -> Vector:
    limit = SPIKE * np.nanquantile(np.abs(anomaly), 0.9)
    return np.clip(anomaly, -limit, limit)


def _size(anomaly: Vector, driver: Components, clock: Clock) -> Matrix:
    """The slowly changing standard deviation of each of its coordinates, up to a factor."""
    window = len(driver.basis)
    middles = driver.starts + window // 2
    year = _waves(clock, "yearly", MODULATING_HARMONICS)
    terms = np.vstack([np.ones(len(anomaly)), clock.matrix(_trend(SIZE_DEGREE)), year])
    if len(middles) < OWN_SIZE_WINDOWS * window:
        variance = ndimage.uniform_filter1d(_smooth_variance(anomaly**2, terms), window)
        return np.sqrt(variance[middles, None])
    moving = driver.project(anomaly)
    size = np.empty_like(moving)
    for group in map(list, driver.groups):
        variance = _smooth_variance((moving[:, group] ** 2).sum(axis=1), terms[:, middles])
        size[:, group] = np.sqrt(variance)[:, None]
    return size


def _waves(clock: Clock, season: str, count: int) -> Matrix:
    return clock.matrix(clock.harmonics(season)[:count] if season in clock.seasons else [])


def _trend(degree: int) -> list[Term]:
    return [Term("trend", power) for power in range(1, degree + 1)]


def _without_profile(values: Vector, terms: Matrix, size: Vector, clock: Clock) -> Vector:
    """What is left by `terms` and a mean for each phase of the longest season of whole steps.

    Taking those means out of both sides is the same regression, without a term for each hour.
    Each step is weighted by one over the `size` of its noise.
    """
    whole = [p for p in seasonal_periods(clock.index) if PROFILE_ROUNDS * p <= len(values)]
    phases = _phases(clock, max(whole, default=1))
    weights = np.where(np.isnan(values), 0.0, 1 / size)
    table = np.vstack([np.nan_to_num(values), terms])
    totals = np.maximum(np.bincount(phases, weights**2), np.finfo(float).tiny)
    for row in table:
        row -= (np.bincount(phases, row * weights**2) / totals)[phases]
    # A wave that the profile already holds is left as rounding error, which must not be fitted.
    new = table[1:][row_squares(table[1:] * weights) > DEPENDENT * (weights @ weights)]
    return np.where(weights > 0, Fit.of(table[0], weights).add(new).residual * size, np.nan)


def _smooth_variance(values: Vector, terms: Matrix) -> Vector:
    """A gamma regression of squares with a log link, in damped steps. Its mean is about 1."""
    known = ~np.isnan(values)
    squares = values[known] / (values[known].mean() or 1.0)
    solver = np.linalg.pinv(terms[:, known].T)
    limit = 2 * np.log(SIZE_RANGE)
    logs = np.zeros(len(values))
    for _ in range(SIZE_ITERATIONS):
        step = np.minimum(squares * np.exp(-logs[known]) - 1, 5)
        logs = np.clip(solver @ (logs[known] + step) @ terms, -limit, limit)
    return np.exp(logs)
