"""How unusual each step of one series is, in each of up to three views.

    jump    the value against what was expected one step before
    drift   the value against what was expected about a season before
    spell   the mean departure of the last two days, for steps shorter than a day: no hour of a
            heat wave need be stranger than that of one hot afternoon

A score is -log of the tail probability under a Student t that is fitted to the rest of the series.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from tsdep_core.arrays import Matrix, Vector
from tsdep_core.effects.departures import departures
from tsdep_core.effects.model.fitted import Fitted
from tsdep_core.effects.model.measured import Measured
from tsdep_core.effects.model.regression import robust_sd

MAX_PAST_STEPS = 20_000
MIN_PAST_STEPS = 24
# The usual size of a departure follows the recent past with at least this half-life, in steps.
MIN_HALF_LIFE = 50
# One departure counts towards it as at most this many usual ones, and it keeps this share of the
# long-run size however calm the past weeks were.
MAX_SIZE = 8.0
MIN_LOCAL_SIZE = 0.2
# The size at each time of the season leans on the general one as on this many rounds of data.
PRIOR_ROUNDS = 10
# The t that scores one stretch of a series is fitted on the others, so no anomaly hides itself.
FOLDS = 8
DEGREES = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6.5, 8, 11, 16, 25, 60.0])
WIDTHS = np.geomspace(0.05, 3, 100)
EDGES = np.geomspace(0.02, 200, 160)
# A value that has at least half returned to an earlier expectation only ends an anomaly.
RETURNED = 0.5
# A spell is judged once the past holds this many of its length.
MIN_SPELLS = 30
# The runs in which a view's departures come are measured above this quantile.
HIGH = 0.95
VIEWS = ("jump", "drift", "spell")


def score_series(
    models: Mapping[str, Fitted], own: Measured, horizon: int, periods: Sequence[int]
) -> pd.DataFrame:
    """A row for each step's position, or none for a series too short to judge.

    Each view has a `score`, the departure in `sigmas`, the expectation's age `steps_before`, and
    the mean `run` of steps for which it stays high. `horizon` is the age for a drift.
    """
    history, stop = models[own.name].history, own.span.stop
    steps = np.arange(max(own.span.start + horizon, stop - MAX_PAST_STEPS), stop)
    missing = np.isnan(history["innovation"].to_numpy()[steps])
    if (seen := int(np.count_nonzero(~missing))) < MIN_PAST_STEPS:
        return pd.DataFrame(index=steps[:0])
    spells = len(periods) > 1 and seen >= MIN_SPELLS * 2 * horizon
    ages = [1, horizon, 2 * horizon, *[4 * horizon] * spells]
    gaps = departures(models, own.name, range(steps[0], stop), ages)
    gaps[:, missing] = np.nan
    noise = history["noise"].to_numpy()
    columns = {"stuck_chance": own.stuck_chance[steps]}
    for row, view in enumerate(VIEWS[: 2 + spells]):
        age, delay, check = ages[row], horizon, gaps[row + 1]
        if view == "spell":
            age, delay = ages[-1], 6 * horizon
            judged = pd.Series(check).rolling(2 * horizon, min_periods=horizon).mean().to_numpy()
        else:
            judged = gaps[row] / np.maximum(noise[steps], noise[steps - age + 1])
        sigmas = _standardised(judged, delay, periods)
        gap = judged if view == "spell" else gaps[row]
        columns |= {
            f"{view}/score": np.where(check * gap >= RETURNED * gap**2, _tail_scores(sigmas), 0),
            f"{view}/sigmas": sigmas,
            f"{view}/steps_before": np.full(len(steps), float(age)),
            f"{view}/run": np.full(len(steps), _mean_run(sigmas)),
        }
    return pd.DataFrame(np.array([*columns.values()]).T, steps, _labels(*columns))


@cache
def _labels(*names: str) -> pd.Index:
    """An index of text is slow to make, and every series has the same."""
    return pd.Index(names)


def strongest_view(scores: pd.DataFrame, new: int) -> dict[str, Vector]:
    """Each step's `score`, `sigmas`, `steps_before` and `stuck_chance`, for nights of `new` steps.

    A view that stays high for many steps has fewer chances in a night, so its score is raised to
    match: the run is the inverse of the extremal index.
    """
    table = scores.to_numpy()
    score, sigmas, ages, runs = table[:, 1:].reshape(len(table), -1, 4).T
    score = np.nan_to_num(score + (score > 0) * np.log(np.minimum(runs, new)))
    # The longer view tells the fuller story, unless only the last step is remarkable.
    longer = 1 + score[1:].argmax(axis=0)
    steps = np.arange(len(scores))
    told = np.where(score[longer, steps] >= RETURNED * score[0], longer, 0)
    return {
        "score": score.max(axis=0),
        "sigmas": sigmas[told, steps],
        "steps_before": ages[told, steps],
        "stuck_chance": table[:, 0],
    }


def _mean_run(sigmas: Vector) -> float:
    sizes = np.abs(sigmas[~np.isnan(sigmas)])
    high = sizes >= np.quantile(sizes, HIGH)
    return float(high.sum() / np.count_nonzero(high & ~np.r_[False, high[:-1]]))


def _standardised(gaps: Vector, delay: int, periods: Sequence[int]) -> Vector:
    """In units of the usual size for the time of the season, and for the weeks before."""
    seen = np.flatnonzero(~np.isnan(gaps))
    usual = robust_sd(gaps[seen])
    sizes = np.minimum(np.abs(gaps) / usual, MAX_SIZE)
    mean, factor = sizes[seen].mean() + 1e-9, np.ones(len(gaps))
    if periods and len(seen) >= 2 * PRIOR_ROUNDS * periods[0]:
        phases = np.arange(len(gaps)) % periods[0]
        counts = np.bincount(phases[seen], minlength=periods[0])
        totals = np.bincount(phases[seen], sizes[seen], periods[0])
        factor = ((totals / mean + PRIOR_ROUNDS) / (counts + PRIOR_ROUNDS))[phases]
    half_life = max(MIN_HALF_LIFE, 2 * max(periods, default=0))
    # The mean stands before the first step, so that the start is no noisier than the rest.
    recent = pd.Series(np.r_[np.full(delay, mean), sizes / factor])
    recent = recent.ewm(halflife=half_life, adjust=False, ignore_na=True).mean().to_numpy()
    local = np.maximum(recent[: len(gaps)], MIN_LOCAL_SIZE * mean)
    return gaps / (usual * factor * local * np.sqrt(np.pi / 2))


def _tail_scores(sigmas: Vector) -> Vector:
    present, sizes = ~np.isnan(sigmas), np.abs(np.nan_to_num(sigmas))
    folds = np.arange(len(sizes)) * FOLDS // len(sizes)
    cells = folds[present] * (len(EDGES) + 1) + np.searchsorted(EDGES, sizes[present])
    counts = np.bincount(cells, minlength=FOLDS * (len(EDGES) + 1)).reshape(FOLDS, -1)
    used = slice(np.flatnonzero(counts.any(axis=0)).max(initial=0) + 1)
    others = (counts.sum(axis=0) - counts)[:, used].astype(float)
    best = np.argmax(others @ _log_probabilities()[used], axis=1)
    degrees, widths = DEGREES[best // len(WIDTHS)][folds], WIDTHS[best % len(WIDTHS)][folds]
    scores, far = np.zeros(len(sizes)), sizes > 1.5 * widths  # Nearer ones cannot raise an alarm.
    tails = 2 * special.stdtr(degrees[far], -sizes[far] / widths[far])
    scores[far] = -np.log(np.maximum(tails, 1e-300))
    return scores


@cache
def _log_probabilities() -> Matrix:
    """[bin, t]: of each bin of sizes, under each of the t distributions on offer."""
    tails = 2 * special.stdtr(
        DEGREES[None, :, None], -np.r_[0, EDGES, np.inf][:, None, None] / WIDTHS
    )
    return np.log(np.maximum(-np.diff(tails, axis=0), 1e-300)).reshape(len(EDGES) + 1, -1)
