import numpy as np
import pandas as pd
import pytest

from tests.tsdep_core.forecasting.simulated import autoregression, past_of, rolling_rmse
from tsdep_core.forecasting import compare_forecasts
from tsdep_core.forecasting.drivers.factors import common_factors
from tsdep_core.forecasting.models.similar_states import similar_states
from tsdep_core.forecasting.models.var import var
from tsdep_core.forecasting.past import Driver, ModelError


def economy(steps=240, width=30):
    """Random walks that share a slow cycle, which `y` follows a step later."""
    rng = np.random.default_rng(0)
    cycle = autoregression(rng, steps + 1, 0.5)
    changes = 0.5 * cycle[1:, None] + rng.normal(size=(steps, width))
    frame = pd.DataFrame(changes, columns=[f"x{n:02}" for n in range(width)])
    return frame.assign(y=cycle[:-1] + 0.3 * rng.normal(size=steps)).cumsum()


def test_a_driver_that_acts_only_when_it_rises_is_followed_better_than_by_a_line():
    rng = np.random.default_rng(0)
    moves = rng.normal(size=801)
    level = np.cumsum(np.maximum(moves[:-1], 0) - 0.4 + 0.05 * rng.normal(size=800))
    past = past_of(level, drivers=(Driver(np.cumsum(moves[1:])),))
    assert rolling_rmse(similar_states, past, 650) < 0.9 * rolling_rmse(var, past, 650)


def test_too_few_origins_are_a_failure_with_its_reason():
    with pytest.raises(ModelError, match="needs 10 origins to learn from, and has 7"):
        similar_states(past_of(np.arange(12.0)))


@pytest.mark.parametrize(("steps", "width"), [(240, 30), (60, 200)])
def test_a_shared_cycle_is_the_one_factor(steps, width):
    frame = economy(steps, width)
    others = frame.drop(columns="y").to_numpy()
    [factor] = common_factors(past_of(frame["y"]), others, np.arange(steps)).T
    assert abs(np.corrcoef(factor[:-1], np.diff(frame["y"]))[0, 1]) > 0.85


@pytest.mark.parametrize(("steps", "width"), [(240, 30), (60, 200)])
def test_independent_series_seldom_have_a_factor(steps, width):
    rng, past = np.random.default_rng(0), past_of(np.zeros(steps), periods=(12,))
    found = [
        common_factors(past, rng.normal(size=(steps, width)).cumsum(axis=0), np.arange(steps))
        for _ in range(40)
    ]
    assert sum(each is not None for each in found) <= 2


@pytest.mark.parametrize("sliding", [None, 100])
def test_the_factors_help_and_no_later_value_reaches_them(sliding):
    frame = economy()
    altered = frame.copy()
    altered.iloc[220:] = 1000 * np.random.default_rng(1).normal(size=(20, 31))
    before, after = (
        compare_forecasts(one, "y", 1, sliding=sliding, origins=40, refit_every=20, windows=[])
        for one in (frame, altered)
    )
    rows = "model == 'similar_states' and driver_choice == 'selected'"
    assert before["forecast_scores"].query(rows)["gain"].item() > 0.25
    early = [
        one["backtests"].query(f"{rows} and origin < 220")["predicted"] for one in (before, after)
    ]
    assert len(early[0]) > 20
    np.testing.assert_array_equal(*early)
