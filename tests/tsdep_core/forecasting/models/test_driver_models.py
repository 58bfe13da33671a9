from functools import partial

import numpy as np
import pytest
from sklearn.cross_decomposition import PLSRegression

from tests.tsdep_core.forecasting.simulated import autoregression, driven, past_of, rolling_rmse
from tsdep_core.forecasting.models.boosting import boosting
from tsdep_core.forecasting.models.inputs import fit_inputs
from tsdep_core.forecasting.models.pls import pls, pls_path
from tsdep_core.forecasting.models.regression import regression
from tsdep_core.forecasting.models.smap import smap
from tsdep_core.forecasting.models.var import var
from tsdep_core.forecasting.past import Driver

MODELS = {"regression": regression, "var": var, "pls": partial(pls, window=8), "smap": smap}


@pytest.mark.parametrize("responses", [1, 4, 12])
def test_pls_agrees_with_scikit_learn(responses):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(80, 9)) @ rng.normal(size=(9, 9))
    wanted = rows @ rng.normal(size=(9, responses)) + rng.normal(size=(80, responses))
    rows, wanted = rows - rows.mean(axis=0), wanted - wanted.mean(axis=0)
    path = pls_path(rows.T @ rows, rows.T @ wanted, 5)
    for count in (1, 3, 5):
        peer = PLSRegression(count, scale=False, tol=1e-20, max_iter=10_000).fit(rows, wanted)
        assert path[count - 1] == pytest.approx(peer.coef_.T, abs=1e-7)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("lag", [2, 15])
def test_a_driver_at_its_lag_removes_most_of_the_error(model, lag):
    frame = driven(steps=500, lag=lag)
    past = past_of(frame["y"], 2, drivers=(Driver(frame["x"].to_numpy(), lag),))
    assert rolling_rmse(model, past, 400, every=2) < 0.45


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_an_autoregression_is_forecast_nearly_as_well_as_by_its_own_equation(model):
    values = autoregression(np.random.default_rng(0), 500)
    best = np.std(values[400:] - 0.6 * values[399:-1])
    assert rolling_rmse(model, past_of(values), 400) < 1.08 * best


def test_the_regression_follows_a_demand_that_rises_in_heat_and_in_cold():
    rng = np.random.default_rng(0)
    temperature = autoregression(rng, 601)
    demand = np.abs(temperature[:600]) + 0.1 * rng.normal(size=600)
    past = past_of(demand, drivers=(Driver(temperature, known=True),))
    assert rolling_rmse(regression, past, 500) < 0.15


def test_the_s_map_follows_a_chaotic_map_that_no_line_can():
    values = [0.3]
    for _ in range(400):
        values.append(3.9 * values[-1] * (1 - values[-1]))
    past = past_of(values)
    assert rolling_rmse(smap, past, 350) < 0.3 * rolling_rmse(regression, past, 350)


def test_leading_components_keep_a_drivers_cycle_and_drop_its_noise():
    cycle = np.sin(np.arange(400) / 2)
    noisy = cycle + 0.5 * np.random.default_rng(0).normal(size=400)
    past = past_of(cycle, drivers=(Driver(noisy, components=(0, 1)),))
    (kept,) = fit_inputs(past).drivers(past)
    assert np.std((kept - cycle)[24:]) < 0.2


@pytest.mark.parametrize("model", [boosting, regression, var])
def test_a_drivers_unheard_of_move_is_not_followed_in_proportion(model):
    driver, noise = np.random.default_rng(0).normal(size=(2, 301))
    target = np.roll(driver, 1) + 0.3 * noise
    driver[-1] = 500
    past = past_of(target, drivers=(Driver(driver),))
    assert 1 < model(past.cut(0, 280))(past)[0] < 20
