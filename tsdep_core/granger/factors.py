"""Estimate the drivers that are not in the study from the series that they move.

Where many series share such a driver, each is a noisy view of it, and so seems to predict all the
others. Its estimate is a better view than any one series, so conditioning on it removes that.
"""

from dataclasses import dataclass, replace

import numpy as np

from tsdep_core.arrays import Indices, Matrix
from tsdep_core.granger.regressors import Regressors, Transform
from tsdep_core.granger.t_tests import Regression
from tsdep_core.screen_settings import CLEAR_LOADING
from tsdep_core.stats.components import loadings_above, noise_edge
from tsdep_core.stats.least_squares import lagged

MAX_FACTORS = 8
# A factor needs this many members, the fewest whose correlations fix their loadings. All the
# factors together need this many: fewer series are conditioned on one by one, as parents.
MIN_MEMBERS = 3
MIN_SERIES = 8
# No series counts as a more exact view of the factors than this share of own variance allows.
MIN_UNIQUENESS = 0.1
# A target's model gets these lags of the factors, the most useful first, as far as its steps allow.
FACTOR_LAGS = 4
STEPS_PER_FACTOR_TERM = 20
VARIMAX_ROUNDS = 50


@dataclass(frozen=True)
class Factors:
    loadings: Matrix
    """[series, factor]: the correlation of the series' innovations with the factor's."""
    weights: Matrix
    """[series, factor]: each series' part in the estimate."""
    scores: np.ndarray
    """[transform, factor, step]: the weighted sums of the values and of the innovations."""

    def shared_by(self, drivers: Indices, targets: Indices) -> Indices:
        """The number, from 1, of the factor that each pair has most in common; 0 if none."""
        lesser = np.minimum(np.abs(self.loadings[drivers]), np.abs(self.loadings[targets]))
        return np.column_stack([np.full(len(drivers), CLEAR_LOADING), lesser]).argmax(axis=1)

    def without(self, regressors: Regressors, series: int) -> np.ndarray:
        """`scores` with one series left out, so that they carry none of its own noise."""
        own = regressors.history[series, :2, None, regressors.max_lag :]
        return self.scores - self.weights[series, :, None] * own


def factor_terms(own: Regression, scores: np.ndarray) -> Matrix:
    """The lags of the factors' `scores` for a target's model."""
    lags = range(1, min(FACTOR_LAGS, own.regressors.max_lag) + 1)
    rows = [lagged(score, lags) for transform in scores for score in transform]
    if not rows:
        return np.empty((0, len(own.errors)))
    terms, most = np.vstack(rows)[:, own.model.span], own.fit.freedom // STEPS_PER_FACTOR_TERM
    return terms[replace(own.fit, residual=own.errors).pick(terms, 0.0, most)]


def find_factors(regressors: Regressors) -> Factors:
    """The principal components of the innovations that stand clear of noise, after varimax."""
    history = regressors.history[:, : Transform.INNOVATION + 1, regressors.max_lag :]
    innovations = history[:, Transform.INNOVATION].astype(float)
    innovations /= np.maximum(np.linalg.norm(innovations, axis=1, keepdims=True), 1e-300)
    counts = regressors.present.sum(axis=1)
    counts = counts[counts > 0]
    loadings = np.zeros((len(innovations), 0))
    if len(counts) >= MIN_SERIES:
        edge = noise_edge(len(counts), np.median(counts))
        loadings = _varimax(loadings_above(innovations, edge, MAX_FACTORS))
    loadings = loadings[:, (np.abs(loadings) >= CLEAR_LOADING).sum(axis=0) >= MIN_MEMBERS]
    if np.count_nonzero((np.abs(loadings) >= CLEAR_LOADING).any(axis=1)) < MIN_SERIES:
        loadings = loadings[:, :0]
    loadings = loadings * np.where(loadings.sum(axis=0) < 0, -1, 1)
    loadings = loadings[:, np.argsort(-np.square(loadings).sum(axis=0), kind="stable")]
    uniqueness = np.maximum(1 - np.square(loadings).sum(axis=1, keepdims=True), MIN_UNIQUENESS)
    weights = loadings / uniqueness
    scores = np.array([weights.T @ history[:, transform] for transform in range(2)])
    return Factors(loadings, weights, scores)


def _varimax(loadings: Matrix) -> Matrix:
    """Kaiser's rotation, after which each factor has its own group of series."""
    rotated = loadings
    for _ in range(VARIMAX_ROUNDS if loadings.shape[1] > 1 else 0):
        gradient = loadings.T @ (rotated**3 - rotated * np.square(rotated).mean(axis=0))
        left, _, right = np.linalg.svd(gradient)
        rotated = loadings @ left @ right
    return rotated
