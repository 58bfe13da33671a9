from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.tsdep_core.forecasting.simulated import (
    NOISE,
    autoregression,
    load,
    past_with_calendar,
    rolling_rmse,
)
from tsdep_core.forecasting import compare_forecasts
from tsdep_core.forecasting.models.recent_days import MAX_HORIZON, recent_days
from tsdep_core.forecasting.models.regression import regression
from tsdep_core.forecasting.models.similar_days import similar_days
from tsdep_core.forecasting.past import Driver


def market(days=300):
    """A price whose supply curve steepens and flattens over weeks, and the demand ahead of it."""
    rng, hours = np.random.default_rng(0), np.arange((days + 1) * 24)
    demand = np.sin(2 * np.pi * hours / 24) + 0.25 * autoregression(rng, len(hours), 0.97)
    steepness = np.exp(1.2 * np.sin(2 * np.pi * hours / (70 * 24)))
    price = 30 + 3 * steepness * np.exp(demand / 2) + NOISE * rng.normal(size=len(hours))
    series = pd.Series(price[:-24], pd.date_range("2021-01-04", periods=days * 24, freq="h"))
    return past_with_calendar(series, 24, (Driver(demand, known=True),))


def test_a_supply_curve_that_moves_is_followed_better_than_by_fixed_slopes():
    past = market()
    recent, *fixed = (
        rolling_rmse(model, past, 230 * 24, every=24)
        for model in (recent_days, regression, similar_days)
    )
    assert recent < 0.8 * min(fixed)


@pytest.mark.parametrize(("per_day", "horizon"), [(24, 24), (96, 5), (4, 40)])
def test_a_drifting_week_is_forecast_nearly_to_its_noise_at_any_time_of_day(per_day, horizon):
    past = past_with_calendar(load(150, per_day), horizon)
    assert rolling_rmse(recent_days, past, 130 * per_day, every=3 * per_day // 4) < 1.4 * NOISE


def test_a_known_value_far_beyond_all_that_was_seen_moves_the_forecast_only_so_far():
    past = market(120)
    predict, [demand] = recent_days(past), past.drivers
    paths = [
        predict(replace(past, drivers=(replace(demand, values=values),)))
        for values in (np.append(demand.values[:-24], np.full(24, far)) for far in (1e3, 1e9))
    ]
    np.testing.assert_allclose(*paths)


@pytest.mark.parametrize("horizon", [MAX_HORIZON, MAX_HORIZON + 1])
def test_it_is_left_out_of_a_forecast_too_long_for_a_regression_at_each_step(horizon):
    frame = load(300, 4).to_frame("y")
    scores = compare_forecasts(frame, "y", horizon, origins=3, members_only=True)["forecast_scores"]
    assert ("recent_days" in set(scores["model"])) == (horizon == MAX_HORIZON)
