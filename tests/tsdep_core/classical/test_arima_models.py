import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA

from tsdep_core import classical

# The TEST series of Ural Federal University's lab course on ARIMA and SSA (2023, step 16).
LAB = [0.00, 9.99, 12.89, 10.70, 5.12, -1.21, -6.50, -7.96, -4.30, 0.42, 3.41, 4.50]
LAB += [3.57, 2.24, 1.78, 0.89, -1.20, -3.43, -2.35, -0.85, -0.21, -0.08, 0.95, 0.45]


def test_the_labs_series_gives_its_printed_ar2():
    model = classical.arima(LAB, (2, 0, 0), constant=False)
    assert model.parameters.round(4).to_dict() == {"ar1": 1.5108, "ar2": -0.9641}
    assert model.standard_errors.round(3).tolist() == [0.056, 0.035]
    printed = [model.log_likelihood, model.variance**0.5, model.aic, model.bic, model.hqic]
    assert np.round(printed, 3).tolist() == [-41.543, 1.201, 89.086, 92.620, 90.024]
    assert model.aicc == pytest.approx(model.aic + 2 * 3 * 4 / (24 - 3 - 1))


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic", "hqic"])
def test_every_criterion_prefers_two_lags_for_the_labs_series(criterion):
    model = classical.choose_arima(LAB, criterion=criterion, max_ar=3, max_ma=0, constant=False)
    assert model.name == model.candidates["name"][0] == "ARIMA(2,0,0)"
    assert model.candidates[criterion].is_monotonic_increasing


def test_moment_estimates_follow_the_labs_formulas():
    _, first, second = classical.autocorrelation(LAB, max_lag=2)["acf"]
    expected = np.array([first * (1 - second), second - first**2]) / (1 - first**2)
    assert_allclose(classical.arma_by_moments(LAB, ar=2).parameters[["ar1", "ar2"]], expected)
    values = classical.simulate_arma(500, ma=[-0.5])
    theta = -classical.arma_by_moments(values, ma=1).parameters["ma1"]
    assert abs(theta) < 1
    assert theta**2 + theta / classical.autocorrelation(values)["acf"][1] + 1 == pytest.approx(0)


def test_moments_recover_a_mixed_process():
    values = 7 + classical.simulate_arma(50_000, ar=[0.8], ma=[-0.3, 0.2], deviation=2)
    model = classical.arma_by_moments(values, ar=1, ma=2)
    assert_allclose(model.parameters, [7, 0.8, -0.3, 0.2], rtol=0.02, atol=0.02)
    assert model.variance == pytest.approx(4, rel=0.03)


@pytest.mark.parametrize("gap", [[], [40, 41, 118]])
def test_a_fit_and_its_forecast_equal_statsmodels_with_or_without_gaps(gap):
    values = 5 + classical.simulate_arma(120, ar=[0.6], ma=[0.4]).to_numpy()
    values[gap] = np.nan
    model, peer = classical.arima(values, (1, 0, 1)), ARIMA(values, order=(1, 0, 1)).fit()
    assert_allclose([*model.parameters, model.variance], peer.params, atol=1e-3)
    assert model.log_likelihood == pytest.approx(peer.llf, abs=1e-4)
    intervals = model.forecast(5)[["lower_80", "upper_80"]]
    assert_allclose(intervals, peer.get_forecast(5).conf_int(alpha=0.2), atol=2e-3)


def test_a_random_walk_with_drift_has_the_textbook_forecast():
    walk = (1e6 * (classical.simulate_arma(80) + 0.5)).cumsum()
    steps, ahead = walk.diff().dropna(), np.arange(1, 5)
    forecast = classical.arima(walk, (0, 1, 0), constant=True).forecast(4)
    assert list(forecast.index) == [80, 81, 82, 83]
    assert_allclose(forecast["mean"], walk[79] + steps.mean() * ahead)
    half_width = 1.959964 * steps.std(ddof=0) * np.sqrt(ahead)
    assert_allclose(forecast["upper_95"] - forecast["mean"], half_width, rtol=1e-6)


def test_a_removed_line_comes_back_in_the_forecast():
    values = 3 * np.arange(100) + classical.simulate_arma(100, ar=[0.5])
    line = np.polyval(np.polyfit(np.arange(100), values, 1), np.arange(110))
    by_hand = classical.arima(values - line[:100], (1, 0, 0), constant=False).forecast(10)
    forecast = classical.arima(values, (1, 0, 0), detrend=True).forecast(10)
    assert_allclose(forecast, by_hand.add(line[100:], axis=0))


def test_the_search_finds_the_differences_and_the_terms_of_a_known_process():
    walk = classical.simulate_arma(300, ma=[0.6], seed=3).cumsum()
    assert classical.choose_arima(walk, criterion="bic", max_ar=1).name == "ARIMA(0,1,1)"
    seasonal = np.tile([30.0, 0, -9, 5], 30) + classical.simulate_arma(120)
    model = classical.choose_arima(seasonal.to_numpy(), period=4, max_ar=0, max_ma=0)
    assert re.match(r"ARIMA\(0,0,0\)\(\d,1,\d\)\[4\]", model.name)


def test_a_model_survives_pickling():
    for model in (classical.arima(LAB, (1, 1, 0)), classical.ets(LAB)):
        assert pickle.loads(pickle.dumps(model)).forecast(3).equals(model.forecast(3))
