import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from tests.tsdep_core.forecasting.simulated import past_of, rolling_rmse
from tsdep_core.forecasting.models.ets import ets, smooth


def plain_smooth(values, weights, level, slope, short, long):
    alpha, beta, phi, gamma_short, gamma_long, rho = weights
    short, long, last, errors = list(short), list(long), 0, []
    for value in values:
        expected = level + phi * slope + short[0] + long[0]
        error = 0 if np.isnan(value) else value - expected
        errors.append(0 if np.isnan(value) else error - rho * last)
        last = rho * last if np.isnan(value) else error
        level, slope = level + phi * slope + alpha * error, phi * slope + beta * error
        short = [*short[1:], short[0] + gamma_short * error]
        long = [*long[1:], long[0] + gamma_long * error]
    return errors


def test_the_smoothing_kernel_equals_its_plain_twin():
    rng = np.random.default_rng(0)
    values, seasons = rng.normal(size=60), rng.normal(size=8)
    values[[0, 20, 21, 59]] = np.nan
    weights = np.array([0.3, 0.1, 0.9, 0.2, 0.1, 0.5])
    errors = smooth(values, np.arange(60), weights, np.r_[1, 0.5, 0, seasons], 2)
    assert errors == pytest.approx(plain_smooth(values, weights, 1, 0.5, seasons[:2], seasons[2:]))


def test_without_a_season_the_errors_equal_statsmodels():
    values = np.cumsum(np.random.default_rng(0).normal(size=60))
    start = {"initialization_method": "known", "initial_level": 1, "initial_trend": 0.5}
    peer = ETSModel(pd.Series(values), trend="add", damped_trend=True, **start)
    weights, states = np.array([0.4, 0.1, 0.9, 0, 0, 0]), np.array([1, 0.5, 0, 0, 0])
    errors = smooth(values, np.arange(60), weights, states, 1)
    assert errors == pytest.approx(peer.smooth([0.4, 0.1, 0.9]).resid.to_numpy())


def test_a_drifting_season_is_forecast_nearly_as_well_as_by_its_own_equations():
    shocks = np.random.default_rng(0).normal(size=400)
    seasons = 0.3 * np.cumsum(shocks.reshape(-1, 4), axis=0).ravel() + np.resize([5, 0, -5, 0], 400)
    values = shocks + 0.3 * np.r_[0, np.cumsum(shocks)[:-1]] + np.r_[5, 0, -5, 0, seasons[:-4]]
    assert rolling_rmse(ets, past_of(values, periods=(4,)), 200) < 1.05 * shocks[200:].std()
