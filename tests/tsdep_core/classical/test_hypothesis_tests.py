import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

from tsdep_core import classical


def test_an_ar1_has_geometric_autocorrelations_and_one_partial_one():
    got = classical.autocorrelation(classical.simulate_arma(400_000, ar=[-0.8]), max_lag=5)
    assert_allclose(got["acf"], (-0.8) ** np.arange(6), atol=0.02)
    assert_allclose(got["pacf"], [1, -0.8, 0, 0, 0, 0], atol=0.02)
    assert got["autocovariance"][0] == pytest.approx(1 / (1 - 0.64), rel=0.03)


def test_an_ma1_has_one_autocorrelation():
    got = classical.autocorrelation(classical.simulate_arma(50_000, ma=[-0.8]), max_lag=3)
    assert_allclose(got["acf"], [1, -0.8 / 1.64, 0, 0], atol=0.02)


def test_a_simulation_is_stationary_from_its_first_step():
    firsts = [classical.simulate_arma(1, ar=[0.95], seed=seed)[0] for seed in range(400)]
    assert np.var(firsts) == pytest.approx(1 / (1 - 0.95**2), rel=0.2)


def test_ljung_box_and_box_pierce_equal_statsmodels():
    values = classical.simulate_arma(200, ar=[0.2])
    peer = acorr_ljungbox(values, [8], boxpierce=True, model_df=2).iloc[0]
    for prefix in ("lb", "bp"):
        got = classical.ljung_box(values, lags=8, fitted_parameters=2, box_pierce=prefix == "bp")
        assert_allclose([got.statistic, got.p_value], peer[[f"{prefix}_stat", f"{prefix}_pvalue"]])


def test_ljung_box_keeps_its_mean_under_the_null_when_half_the_values_are_missing():
    random = np.random.default_rng(0)
    draws = np.where(random.random((150, 300)) < 0.5, np.nan, random.normal(size=(150, 300)))
    statistics = [classical.ljung_box(draw, lags=10).statistic for draw in draws]
    assert np.mean(statistics) == pytest.approx(10, abs=1)


@pytest.mark.parametrize("trend", ["constant", "linear"])
def test_adf_and_kpss_tell_a_random_walk_from_its_steps(trend):
    steps = classical.simulate_arma(500, ar=[0.3], seed=2)
    walk, slope = steps.cumsum(), (trend == "linear") * np.arange(500)
    assert classical.adf(steps + slope, trend=trend).p_value < 0.01
    assert classical.adf(walk + slope, trend=trend).p_value > 0.05
    assert classical.kpss(steps + slope, trend=trend).p_value > 0.05
    assert classical.kpss(walk + slope, trend=trend).p_value == 0.01


@pytest.mark.parametrize("test", [classical.adf, classical.kpss])
def test_a_late_start_and_the_units_change_nothing(test):
    values = classical.simulate_arma(100, ar=[0.5]).to_numpy()
    moved = np.r_[np.nan, np.nan, 1e12 + 1e9 * values, np.nan]
    assert test(moved).statistic == pytest.approx(test(values).statistic)
