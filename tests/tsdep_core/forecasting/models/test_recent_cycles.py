import numpy as np
import pandas as pd
import pytest

from tests.tsdep_core.forecasting.simulated import NOISE, past_of, rolling_rmse
from tsdep_core.forecasting import compare_forecasts
from tsdep_core.forecasting.models.recent_cycles import recent_cycles
from tsdep_core.forecasting.past import ModelError


def sales(months):
    """They grow, and their peak slowly moves through the year."""
    steps = np.arange(months)
    season = 5 * np.sin(2 * np.pi * steps / 12 + steps / 150)
    return 50 + 0.2 * steps + season + NOISE * np.random.default_rng(0).normal(size=months)


@pytest.mark.parametrize("horizon", [1, 18])
def test_growth_and_a_moving_season_are_followed(horizon):
    past = past_of(sales(240), horizon, periods=(12,))
    assert rolling_rmse(recent_cycles, past, 180) < 2 * NOISE


@pytest.mark.parametrize(
    ("periods", "reason"),
    [((), "needs a season"), ((12,), "needs 8 origins after two cycles, and has 5")],
)
def test_no_season_or_too_few_cycles_are_a_failure_with_its_reason(periods, reason):
    with pytest.raises(ModelError, match=reason):
        recent_cycles(past_of(sales(30), periods=periods))


@pytest.mark.parametrize(("months", "statuses"), [(40, []), (100, ["ok"])])
def test_it_joins_the_combination_once_every_origin_has_three_cycles(months, statuses):
    frame = pd.DataFrame({"y": sales(months)}, pd.date_range("2000", periods=months, freq="MS"))
    scores = compare_forecasts(frame, "y", 3, members_only=True)["forecast_scores"]
    assert scores.query("model == 'recent_cycles'")["status"].tolist() == statuses
