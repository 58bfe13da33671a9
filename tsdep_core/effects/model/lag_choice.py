"""Average a regression over the plausible choices of lags.

Each block of regressors (the series' own past, or one input) offers unbroken windows of lags, in
levels or in changes. A best-first search finds the choices whose BIC is near the best, and they
are weighted by it (Occam's window: Madigan and Raftery 1994). A draw picks one of them by weight
and then coefficients from White's sandwich, so intervals allow for the choice and for unequal
variances.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from tsdep_core.arrays import Matrix, Vector
from tsdep_core.effects.model.regression import Regression

# A choice whose BIC is this far above the best has under 1/400 of its weight.
WINDOW = 12.0
MAX_CHOICES = 40
# Where `stationarise` found a unit root, a term in the level must also pass about the 5% point of
# the Dickey-Fuller distribution, which lies this much higher than BIC's bar.
UNIT_ROOT_BAR = 5.0
JITTER = 1e-11
# What a capped step still counts for, lest a regressor that has no other steps go unbounded.
CAPPED_SHARE = 0.1


class Window(NamedTuple):
    changes: bool
    first: int
    length: int


Choice = tuple[Window, ...]
NO_LAGS = Window(True, 0, 0)


@dataclass(frozen=True)
class Block:
    lags: Matrix
    """[lag, step], free of the fixed terms. The own block starts at lag 1, an input at lag 0."""
    first: int
    """The first row that may be used."""
    unit_root: bool


def average_over_lags(
    response: Vector,
    blocks: Sequence[Block],
    regression: Regression,
    draws: int,
    rng: np.random.Generator,
) -> tuple[list[Matrix], bool]:
    """Each block's coefficients as [1 + draws, lag], and whether the best choice has a unit root.

    The first block is the own past. `regression` holds the fixed terms.
    """
    search = _Search(response, blocks, regression.freedom)
    choices, weights = search.plausible()
    columns = [search.columns(choice) for choice in choices]
    fits = [np.linalg.solve(search.gram[np.ix_(c, c)], search.gram[c, -1]) for c in columns]
    found = np.zeros((1 + draws, len(search.gram) - 1))
    for used, fit, weight in zip(columns, fits, weights, strict=True):
        found[0, used] += weight * fit
    if draws:
        meat = search.meat(columns[0], fits[0])
        bread = search.bread(regression.weights)
        picks = np.searchsorted(np.cumsum(weights), (np.arange(draws) + 0.5) / draws)
        picks = rng.permutation(picks)
        for number, (used, fit) in enumerate(zip(columns, fits, strict=True)):
            rows, square = 1 + np.flatnonzero(picks == number), np.ix_(used, used)
            noise = sandwich_draws(bread[square], meat[square], len(rows), rng)
            found[rows[:, None], used] = fit + noise
    levels = found @ search.to_levels
    levels[:, 0] += 1  # The search explains the change.
    edges = np.cumsum([len(block.lags) for block in blocks])[:-1]
    return [_trimmed(part) for part in np.split(levels, edges, axis=1)], choices[0][0].changes


def sandwich_draws(gram: Matrix, meat: Matrix, count: int, rng: np.random.Generator) -> Matrix:
    """Errors of least squares coefficients, in pairs of opposite sign."""
    sizes, directions = np.linalg.eigh(meat)
    half = rng.standard_normal(((count + 1) // 2, len(gram))) * np.sqrt(np.maximum(sizes, 0))
    errors = np.linalg.solve(gram, directions @ half.T).T
    return np.vstack([errors, -errors])[:count]


def inflated_residuals(rows: Matrix, gram: Matrix, residuals: Vector, freedom: int) -> Vector:
    """Residuals as large as they would be had their own step not been fitted (HC3)."""
    leverage = np.einsum("ij,ij->j", np.linalg.solve(gram, rows), rows)
    return residuals / np.maximum(1 - leverage, 0.1) * np.sqrt(len(residuals) / freedom)


class _Search:
    """Every block's lags in levels, then in changes, and the response's change last."""

    def __init__(self, response: Vector, blocks: Sequence[Block], freedom: int) -> None:
        self.blocks, self.freedom = blocks, freedom
        self.sizes = [len(block.lags) for block in blocks]
        self.offsets = np.cumsum([0, *(2 * size - 1 for size in self.sizes)])
        self.to_levels = block_diag(
            *(np.vstack([np.eye(size), -np.diff(np.eye(size), axis=0)]) for size in self.sizes)
        )
        self.rows = np.vstack([*(block.lags for block in blocks), response - blocks[0].lags[0]])
        self.mapping = block_diag(self.to_levels, 1.0)
        self.gram = self.mapping @ (self.rows @ self.rows.T) @ self.mapping.T
        self.gram += np.eye(len(self.gram)) * JITTER * max(self.gram.diagonal().max(), 1.0)

    def plausible(self) -> tuple[list[Choice], Vector]:
        """The choices within Occam's window, best first, and their weights."""
        scores: dict[Choice, float] = {}
        scanned: set[tuple[int, Choice]] = set()
        for changes in (False, True):
            # From the fullest model, so that lags which only help together are not missed.
            fullest = [Window(changes, 0, self.sizes[0] - changes)]
            fullest += [
                Window(changes, block.first, len(block.lags) - block.first - changes)
                for block in self.blocks[1:]
            ]
            waiting = [(0.0, tuple(fullest))]
            for _ in range(3 * len(self.blocks) if self.blocks[1:] else 1):
                if not waiting:
                    break
                choice = heapq.heappop(waiting)[1]
                for place in range(len(self.blocks)):
                    if (key := (place, choice[:place] + choice[place + 1 :])) not in scanned:
                        scanned.add(key)
                        for score, other in self._scan(choice, place):
                            scores[other] = score
                            heapq.heappush(waiting, (score, other))
        ranked = sorted(scores, key=lambda choice: (scores[choice], choice))[:MAX_CHOICES]
        excess = np.array([scores[choice] for choice in ranked]) - scores[ranked[0]]
        weights = np.exp(-excess[excess <= WINDOW] / 2)
        return ranked[: len(weights)], weights / weights.sum()

    def columns(self, choice: Choice, without: int | None = None) -> list[int]:
        return [
            column
            for place, window in enumerate(choice)
            if place != without
            for column in self._columns(place, window)
        ]

    def bread(self, weights: Vector | float) -> Matrix:
        """The Gram matrix without the steps whose pull Huber's weights cap: they steady nothing."""
        capped = self.mapping @ self.rows[:, np.flatnonzero(np.less(weights, 1))]
        return self.gram - (1 - CAPPED_SHARE) * capped @ capped.T

    def meat(self, used: list[int], fit: Vector) -> Matrix:
        chosen = self.mapping[used] @ self.rows
        gram = self.gram[np.ix_(used, used)]
        scores = self.rows * inflated_residuals(
            chosen, gram, self.rows[-1] - fit @ chosen, self.freedom
        )
        return self.mapping @ (scores @ scores.T) @ self.mapping.T

    def _columns(self, place: int, window: Window) -> list[int]:
        start, size = int(self.offsets[place]), self.sizes[place]
        if place == 0:  # The level at lag 1, if it is not a unit root, and then changes.
            return [0, *range(size, 2 * size - 1)][window.changes :][: window.length]
        start += window.first + size * window.changes
        return list(range(start, start + window.length))

    def _scan(self, choice: Choice, place: int) -> Iterator[tuple[float, Choice]]:
        """The best windows of one block, given the others. Nested ones share a factorisation."""
        size, block = self.sizes[place], self.blocks[place]
        given = self.columns(choice, without=place)
        mine = [*range(self.offsets[place], self.offsets[place + 1]), -1]
        across = self.gram[np.ix_(given, mine)]
        left = self.gram[np.ix_(mine, mine)]
        left = left - across.T @ np.linalg.solve(self.gram[np.ix_(given, given)], across)
        longest = [
            Window(changes, first, size - first - changes)
            for changes in (False, True)
            for first in (range(block.first, size - changes) if place else [0])
        ]
        # Shorter ladders are padded with columns that explain nothing.
        padded = np.eye(len(mine) + size)
        padded[: len(mine), : len(mine)] = left
        ladders = np.tile(len(mine) + np.arange(size + 1), (len(longest), 1))
        ladders[:, -1] = len(mine) - 1
        for ladder, window in zip(ladders, longest, strict=True):
            ladder[: window.length] = np.subtract(self._columns(place, window), mine[0])
        factors = np.linalg.cholesky(padded[ladders[:, :, None], ladders[:, None, :]])
        squares = np.cumsum(factors[:, -1, ::-1] ** 2, axis=1)[:, ::-1]  # [ladder, length]
        lengths = np.arange(size + 1)
        scores = self.freedom * np.log(squares) + np.log(self.freedom) * (len(given) + lengths)
        scores[lengths > np.array([[window.length] for window in longest])] = np.inf
        scores[:-1, 0] = np.inf  # There is one way to take no lag.
        scores[:, len(given) + lengths > self.freedom / 2] += 1e6
        best = np.inf
        for flat in np.argsort(scores, axis=None, kind="stable")[:MAX_CHOICES].tolist():
            ladder, length = divmod(flat, size + 1)
            if (score := scores.item(flat)) >= best + WINDOW:
                return  # The prior could only raise it further.
            window = longest[ladder]._replace(length=length) if length else NO_LAGS
            other = (*choice[:place], window, *choice[place + 1 :])
            score += self._prior(other)
            best = min(best, score)
            yield score, other

    def _prior(self, choice: Choice) -> float:
        """The extra bar for terms in a level that has a unit root, whose tests are not normal."""
        levels = sum(
            block.unit_root and not window.changes
            for block, window in zip(self.blocks, choice, strict=True)
        )
        if choice[0].changes:
            # Steady changes cannot follow a wandering level.
            return 1e6 * levels
        return UNIT_ROOT_BAR * (levels > 0)


def _trimmed(coefficients: Matrix) -> Matrix:
    used = np.flatnonzero(coefficients.any(axis=0))
    return coefficients[:, : used.max(initial=0) + 1]
