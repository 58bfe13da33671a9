"""The thesis's multi-step PLS: from a row of the trajectory matrix to all the steps after it."""

import numpy as np

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.forecasting.models.inputs import at, fit_inputs, near_time_of_day, training_times
from tsdep_core.forecasting.past import ModelError, Past, Predictor

MAX_STEPS = 20_000
MAX_COMPONENTS = 20
FOLDS = 4
MIN_ROWS = 12


def pls_path(gram: Matrix, cross: Matrix, components: int) -> np.ndarray:
    """The coefficients W (P'W)^-1 Q' [components, term, response] for 1, 2, ... components.

    Takes X'X and X'Y of centred data (the kernel form of Dayal and MacGregor 1997).
    """
    cross, exhausted = cross.copy(), 1e-10 * np.trace(gram)
    rotations, loadings = np.zeros((2, components, len(gram)))
    parts = np.zeros((components, *cross.shape))
    for component in range(components):
        weights = (
            cross @ np.linalg.eigh(cross.T @ cross)[1][:, -1]
            if cross.shape[1] <= len(cross)
            else np.linalg.eigh(cross @ cross.T)[1][:, -1]
        )
        weights /= np.linalg.norm(weights) or 1
        rotation = weights - (loadings @ weights) @ rotations
        power = rotation @ gram @ rotation
        if power <= exhausted:
            break
        rotations[component], loadings[component] = rotation, gram @ rotation / power
        response_loading = rotation @ cross / power
        parts[component] = np.outer(rotation, response_loading)
        cross -= power * np.outer(loadings[component], response_loading)
    return np.cumsum(parts, axis=0)


def pls(past: Past, *, window: int) -> Predictor:
    past = past.last(MAX_STEPS)
    inputs = fit_inputs(past)
    series = inputs.seasonless(past)
    times = training_times(past, window // 2)
    times = near_time_of_day(times, past, int(past.calendar.clock[len(past) - 1]))
    if len(times) < MIN_ROWS:
        raise ModelError(f"needs {MIN_ROWS} stretches of {past.horizon} steps after a window")
    # A driver's row covers its lag, and is otherwise shorter, so that drivers do not swamp it.
    lengths = [window, *(max(driver.lag + 1, window // 4) for driver in past.drivers)]

    def trajectories(values: Matrix, when: Indices) -> list[Matrix]:
        """Rows measured from their last value, so that a level never seen is no surprise."""
        return [
            at(one, when, -np.arange(1, length)) - one[when, None]
            for one, length in zip(values, lengths, strict=True)
        ]

    rows = np.hstack(trajectories(series, times))
    responses = at(series[0], times, np.arange(1, past.horizon + 1)) - series[0, times, None]
    centre, spread, usual = (
        rows.mean(axis=0),
        np.maximum(rows.std(axis=0), 1e-6),
        responses.mean(axis=0),
    )
    coefficients = _cross_validated((rows - centre) / spread, responses - usual)

    def predict(later: Past) -> Vector:
        later = later.last(max(lengths) + inputs.reach)
        recent = inputs.seasonless(later)
        row = np.hstack(trajectories(recent, np.array([len(later) - 1])))[0]
        return inputs.with_season(
            recent[0, -1] + usual + (row - centre) / spread @ coefficients, later
        )

    return predict


def _cross_validated(rows: Matrix, responses: Matrix) -> Matrix:
    """Take the number of components that best predicts stretches left out in turn."""
    most = min(MAX_COMPONENTS, rows.shape[1], len(rows) // 4)
    gram, cross = rows.T @ rows, rows.T @ responses
    losses = np.zeros(most)
    for held, wanted in zip(
        np.array_split(rows, FOLDS), np.array_split(responses, FOLDS), strict=True
    ):
        held_gram, held_cross = held.T @ held, held.T @ wanted
        path = pls_path(gram - held_gram, cross - held_cross, most)
        losses += np.sum(path * (held_gram @ path - 2 * held_cross), axis=(1, 2))
    return pls_path(gram, cross, int(losses.argmin()) + 1)[-1]
