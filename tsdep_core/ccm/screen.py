"""Cross map every driver from one target's trajectory."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tsdep_core.arrays import Indices, Mask, Matrix, Vector
from tsdep_core.ccm.dynamics import Embedding, complete_times, evenly
from tsdep_core.ccm.neighbours import Neighbours, nearest_neighbours
from tsdep_core.ccm.shifted_skill import shifted_skills
from tsdep_core.ccm.surrogates import surrogate_p_values
from tsdep_core.stats.multiple_testing import SMALLEST_P, combined_p

# Skill is scored on at most this many times; the library is always whole.
MAX_QUERIES = 4000
# The scan also looks this far into the driver's future, where a true driver must not peak.
FUTURE_LAGS = 3
# Surrogates are drawn in rounds, and a pair goes on to the next only while its p-value is below
# the bar (Besag and Clifford 1991). Most pairs plainly have no link, and stop after the first.
# Among more drivers a link needs a smaller p-value, so the bar falls too. Each round has its number
# of surrogates, the drivers that pass it by chance, and the lowest and the highest bar.
ROUNDS = ((32, 15, 0.03, 0.15), (128, 1, 0.002, 0.05), (1024, 0, 0.0, 0.0))
# The shares of the library at which convergence is measured, and the surrogates for its band.
LIBRARY_SHARES = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0)
BAND_SURROGATES = 32


@dataclass(frozen=True)
class LagScan:
    """A row per driver. `skills` has a column for each of `lags`; `best` indexes the one reported.

    `p_values` are for that skill, allowing for the search over lags. `lead_p` are for the driver's
    past being recovered better than its future.
    """

    lags: Indices
    skills: Matrix
    best: Indices
    p_values: Vector
    lead_p: Vector
    surrogate_skill: Vector


@dataclass(frozen=True)
class Convergence:
    """A row per driver, a column per library size; the band holds 95% of surrogates."""

    sizes: Indices
    skills: Matrix
    lower: Matrix
    upper: Matrix

    @property
    def converges(self) -> Mask:
        """Skill rises with the library, and ends above the band."""
        return (self.skills[:, -1] > self.skills[:, 0]) & (self.skills[:, -1] > self.upper[:, -1])


class CrossMapper:
    """One target's neighbour table, applied to any rows of `series` over their `spans`."""

    def __init__(self, target: Vector, embedding: Embedding, series: np.ndarray) -> None:
        self.target, self.embedding, self.series = target, embedding, series
        self.times = complete_times(target, embedding.dimension)
        self.neighbours = self._table(self.times)

    def scan(self, drivers: Indices, spans: Indices, max_lag: int) -> LagScan:
        lags = np.arange(max_lag, -FUTURE_LAGS - 1, -1)
        skills = self._skills(drivers, spans, np.full(len(drivers), -max_lag), len(lags))
        tested, past = skills[:, lags >= 0], skills[:, lags > 0]
        priors = _lag_priors(lags[lags >= 0], self.embedding.dimension)
        by_lag, (spread, ceiling) = np.ones(tested.shape), np.zeros((2, len(drivers)))
        # Surrogates are centred on the shift furthest from every lag in the scan.
        lengths = spans[:, 1] - spans[:, 0]
        room = np.maximum(lengths - len(lags) - 2 * (self.embedding.exclusion + 2), lengths // 3)
        chosen = np.ones(len(drivers), dtype=bool)
        for wanted, by_chance, lowest, highest in ROUNDS:
            counts = np.minimum(room // 8 * 8, wanted)
            for count in np.unique(counts[chosen]).tolist():
                rows = chosen & (counts == count)
                first = (lengths[rows] - count - max_lag + FUTURE_LAGS) // 2
                null = self._skills(drivers[rows], spans[rows], first, count)
                by_lag[rows], spread[rows] = (
                    surrogate_p_values(tested[rows], null),
                    null.std(axis=1),
                )
                ceiling[rows] = null.mean(axis=1) + 1.645 * spread[rows]
            p_values = combined_p(by_lag, priors)
            bar = min(max(by_chance / len(drivers), lowest), highest)
            chosen &= (p_values < bar) & (room > wanted)
        # Beyond the smallest p-value that a float can hold, the skill itself decides.
        best = np.argmax(np.log(priors / np.maximum(by_lag, SMALLEST_P)) + 1e-6 * tested, axis=1)
        lead = past - skills[:, lags < 0].max(axis=1, keepdims=True)
        lead_p = special.ndtr(-lead / (np.sqrt(2) * np.maximum(spread, 1e-6))[:, None])
        lead_p = combined_p(lead_p, priors[:-1] / priors[:-1].sum())
        return LagScan(lags, skills, best, p_values, lead_p, ceiling)

    def convergence(
        self, drivers: Indices, spans: Indices, lags: Indices, seed: int
    ) -> Convergence:
        """Skill at each driver's lag as the library grows, each library holding the one before."""
        fewest = 2 * (self.embedding.dimension + self.embedding.exclusion + 2)
        wanted = np.maximum(np.array(LIBRARY_SHARES) * len(self.times), fewest)
        sizes = np.unique(np.minimum(wanted, len(self.times)).astype(np.int64))
        order = np.random.default_rng(seed).permutation(self.times)
        far = (spans[:, 1] - spans[:, 0] - BAND_SURROGATES) // 2
        skills, lower, upper = np.empty((3, len(drivers), len(sizes)))
        for column, size in enumerate(sizes):
            table = self.neighbours if size == len(order) else self._table(np.sort(order[:size]))
            skills[:, column] = self._skills(drivers, spans, -lags, 1, table)[:, 0]
            null = self._skills(drivers, spans, far, BAND_SURROGATES, table)
            mean, reach = null.mean(axis=1), 1.96 * null.std(axis=1)
            lower[:, column], upper[:, column] = mean - reach, mean + reach
        return Convergence(sizes, skills, lower, upper)

    def _table(self, library: Indices) -> Neighbours:
        return nearest_neighbours(
            self.target,
            self.embedding.dimension,
            exclusion=self.embedding.exclusion,
            library=library,
            queries=evenly(self.times, MAX_QUERIES),
        )

    def _skills(
        self,
        drivers: Indices,
        spans: Indices,
        first: Indices,
        count: int,
        table: Neighbours | None = None,
    ) -> Matrix:
        table = table or self.neighbours
        return shifted_skills(
            self.series, drivers, spans, first, count, table.queries, table.rows, table.weights
        )


def _lag_priors(lags: Indices, dimension: int) -> Vector:
    """A prompt driver shows at the lags that the delay vector spans; others share the rest."""
    spanned = lags <= dimension
    return 0.7 * spanned / spanned.sum() + 0.3 / len(lags)
