"""Score every pair of subspaces, and choose the best (Usmanova 2018).

For a subset Tx of the target's components and Ty of the driver's, take a moment's nearest
neighbours in Tx. Their mean distance from the moment is dist(Tx) there, and dist(Ty) at the same
times on the driver. The score is dist(Tx) / dist(Ty) * |Ty| / |Tx|, with both distances averaged
over the moments. It is high when the target's neighbours stay together on the driver.

The highest score is a poor choice, because a small component has small distances whether it is
linked or not. So each score is divided by the same score of surrogates, which gives its lift.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from tsdep_core.arrays import Indices, Mask, Matrix
from tsdep_core.subspaces.distances import mean_distances, nearest_in_subspaces, subsets
from tsdep_core.subspaces.pair import TrajectoryPair

# Distances below this, in standard deviations, are rounding error.
ROUNDING = 1e-9
# Distances are summed in single precision, so scores that agree to this share are tied.
TIE = 1e-6
# Surrogates that differ by less than this share are all the same; so are z-scores this close.
MIN_SPREAD = 1e-4
TIED_Z_SCORE = TIE / MIN_SPREAD
# The search stops after so many surrogates if no p-value is then down to this, or to twice alpha
# (Besag and Clifford 1991).
FIRST_SURROGATES, HOPELESS_P = 39, 0.25

Subset = tuple[int, ...]
Cell = tuple[int, int]


@dataclass(frozen=True)
class Scores:
    """Matrices are [target subset, driver subset]."""

    pair: TrajectoryPair
    moments: Indices
    neighbours: Indices
    """[target subset, moment, neighbour], as rows of the pair."""
    score: Matrix
    driver_distance: Matrix

    @cached_property
    def target_subsets(self) -> list[Subset]:
        return subsets(len(self.pair.target.shares))

    @cached_property
    def driver_subsets(self) -> list[Subset]:
        return subsets(len(self.pair.driver.shares))

    def highest(self, values: Matrix, among: Mask | bool = True) -> Cell:
        """The cell with the greatest value and, of those that tie, the fewest components."""
        allowed = np.where(among, values, 0.0)
        ties = allowed >= allowed.max() * (1 - TIE)
        sizes = np.add.outer(_sizes(self.target_subsets), _sizes(self.driver_subsets))
        row, column = np.unravel_index(np.argmin(np.where(ties, sizes, np.inf)), sizes.shape)
        return int(row), int(column)


@dataclass(frozen=True)
class SubspaceSearch:
    scores: Scores
    lift: Matrix
    """The score over the surrogates' geometric mean."""
    p_values: Matrix
    """Corrected for the search; NaN where a subset splits a cycle, and so is not a candidate."""
    best: Cell
    surrogates: int

    @property
    def driver_components(self) -> Subset:
        return self.scores.driver_subsets[self.best[1]]

    @property
    def target_components(self) -> Subset:
        return self.scores.target_subsets[self.best[0]]

    @property
    def p_value(self) -> float:
        return float(self.p_values[self.best])


def score_subspaces(pair: TrajectoryPair, moments: Indices) -> Scores:
    """The score of every pair of subsets at these rows."""
    neighbours, distances = nearest_in_subspaces(
        pair.target.coordinates, pair.starts, moments, pair.neighbours, pair.exclusion
    )
    target_distance = np.maximum(distances.mean(axis=(1, 2)), ROUNDING)
    driver_distance = _distances(pair.driver.coordinates, moments, neighbours)
    target_sizes, driver_sizes = (
        _sizes(subsets(len(side.shares))) for side in (pair.target, pair.driver)
    )
    score = (target_distance / target_sizes)[:, None] * driver_sizes / driver_distance
    return Scores(pair, moments, neighbours, score, driver_distance)


def search_subspaces(scores: Scores, surrogates: Iterable[Matrix], alpha: float) -> SubspaceSearch:
    """Put the surrogate drivers' coordinates through the same search, and choose the best pair.

    Each cell is measured in its own standard deviations among the driver and its surrogates. Its
    p-value is the share of them whose best cell stands out as far (Westfall and Young 1993).
    The best pair has the greatest lift of those with a p-value up to `alpha`. If there is none,
    it is the pair that comes closest against random times: a rhythm that the two merely share.
    """
    pair, moments, neighbours = scores.pair, scores.moments, scores.neighbours
    whole = np.outer(
        [not pair.target.splits_a_cycle(subset) for subset in scores.target_subsets],
        [not pair.driver.splits_a_cycle(subset) for subset in scores.driver_subsets],
    )
    drawn = (_distances(coordinates, moments, neighbours) for coordinates in surrogates)
    others: list[Matrix] = []
    for most in (FIRST_SURROGATES, None):
        others += islice(drawn, most)
        # Only the driver's distance changes, so the rest of the score cancels.
        logs = -np.log([scores.driver_distance, *others])
        p_values = _p_values(logs, whole)
        if np.nanmin(p_values) > max(HOPELESS_P, 2 * alpha):
            break
    lift = np.exp(logs[0] - logs[1:].mean(axis=0))
    if (linked := p_values <= alpha).any():
        best = scores.highest(lift, linked)
    else:
        anywhere = np.random.default_rng(0).integers(len(pair.starts), size=neighbours[:1].shape)
        chance = _distances(pair.driver.coordinates, moments, anywhere)
        best = scores.highest(chance / scores.driver_distance, whole)
    return SubspaceSearch(scores, lift, p_values, best, len(others))


def _p_values(logs: np.ndarray, candidates: Mask) -> Matrix:
    """Of the first search's cells, from the log scores of all the searches."""
    z_scores = (logs - logs.mean(axis=0)) / np.maximum(logs.std(axis=0), MIN_SPREAD)
    tops = z_scores[:, candidates].max(axis=1)
    as_far = tops[:, None, None] >= z_scores[0] - TIED_Z_SCORE
    return np.where(candidates, as_far.mean(axis=0), np.nan)


def _distances(coordinates: Matrix, moments: Indices, neighbours: Indices) -> Matrix:
    return np.maximum(mean_distances(coordinates, moments, neighbours), ROUNDING)


def _sizes(sets: list[Subset]) -> Indices:
    return np.array([len(subset) for subset in sets])
