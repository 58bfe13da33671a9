"""The thesis's search, written as it reads, on full projected trajectory matrices."""

from itertools import combinations

import numpy as np


def trajectory(series, window):
    """The rows of the standardised series; a row with a gap is NaN."""
    series = np.asarray(series, dtype=float)
    series = (series - np.nanmean(series)) / np.nanstd(series)
    rows = np.array([series[start : start + window] for start in range(len(series) - window + 1)])
    rows[np.isnan(rows).any(axis=1)] = np.nan
    return rows


def projections(series, window, components):
    rows = trajectory(series, window)
    directions = np.linalg.svd(rows[~np.isnan(rows[:, 0])], full_matrices=False)[2]
    for size in range(1, components + 1):
        for subset in combinations(range(components), size):
            yield subset, rows @ directions[list(subset)].T @ directions[list(subset)]


def neighbours_of(rows, usable, moment, count, exclusion):
    permitted = usable[np.abs(usable - moment) > exclusion]
    distances = np.linalg.norm(rows - rows[moment], axis=1)[permitted]
    return permitted[np.argsort(distances, kind="stable")[:count]]


def mean_distance(rows, moments, neighbours):
    pairs = zip(moments, neighbours, strict=True)
    return np.mean([np.linalg.norm(rows[near] - rows[moment], axis=1) for moment, near in pairs])


def plain_scores(driver, target, window, moments, count, exclusion, components=5):
    """The score by (target subset, driver subset). A moment is a row's first step."""
    usable = np.flatnonzero(
        ~np.isnan(trajectory(driver, window) + trajectory(target, window))[:, 0]
    )
    driver_rows = dict(projections(driver, window, components))
    scores = {}
    for subset, rows in projections(target, window, components):
        near = [neighbours_of(rows, usable, moment, count, exclusion) for moment in moments]
        own = mean_distance(rows, moments, near)
        for other, other_rows in driver_rows.items():
            ratio = own / mean_distance(other_rows, moments, near)
            scores[subset, other] = ratio * len(other) / len(subset)
    return scores
