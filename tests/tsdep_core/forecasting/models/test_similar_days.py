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
from tsdep_core.forecasting.models.similar_days import similar_days
from tsdep_core.forecasting.past import Driver, ModelError


@pytest.mark.parametrize(("per_day", "horizon"), [(24, 24), (96, 5), (4, 10)])
def test_a_drifting_week_is_forecast_nearly_to_its_noise_at_any_time_of_day(per_day, horizon):
    past = past_with_calendar(load(150, per_day), horizon)
    assert rolling_rmse(similar_days, past, 130 * per_day, every=3 * per_day // 4) < 1.3 * NOISE


def test_a_driver_counts_for_the_coming_hours_only_if_it_is_known():
    series = load(200)
    heat = autoregression(np.random.default_rng(1), len(series) + 24, 0.97)
    errors = {
        known: rolling_rmse(
            similar_days,
            past_with_calendar(series + heat[:-24], 24, (Driver(heat, known=known),)),
            170 * 24,
            every=24,
        )
        for known in (False, True)
    }
    assert errors[True] < 0.4 * errors[False]


def test_too_few_days_are_a_failure_with_its_reason():
    past = past_with_calendar(load(15), 24)
    with pytest.raises(ModelError, match="needs 14 days after the first week, and has 7"):
        similar_days(past)(past)


@pytest.mark.parametrize("model", ["similar_days", "recent_days"])
def test_no_later_value_reaches_a_forecast_of_hours(model):
    frame = load(60, 6).to_frame("y").assign(x=np.random.default_rng(2).normal(size=360))
    frame["y"] += frame["x"].shift(2, fill_value=0)
    altered = frame.copy()
    altered.iloc[330:] *= -50
    before, after = (
        compare_forecasts(one, "y", 6, windows=[], origins=10, refit_every=4)["backtests"]
        .loc[lambda rows: (rows["model"] == model) & (rows["origin"] < frame.index[330])]
        .reset_index()[["drivers", "predicted"]]
        for one in (frame, altered)
    )
    assert "x" in set(before["drivers"])
    pd.testing.assert_frame_equal(before, after, check_exact=True)
