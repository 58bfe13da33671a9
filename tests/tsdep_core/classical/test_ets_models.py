import numpy as np
import pytest
from numpy.testing import assert_allclose

from tsdep_core import classical

STEPS = np.arange(72)
GROWTH = (20 + STEPS) * np.tile([1.3, 0.9, 0.7, 1.1], 18)
SALES = GROWTH[:64] * (1 + np.random.default_rng(0).normal(0, 0.02, 64))


def test_simple_smoothing_is_arima_011():
    values = classical.simulate_arma(400, ma=[-0.6]).cumsum()
    smoothed, integrated = classical.ets(values), classical.arima(values, (0, 1, 1))
    assert smoothed.parameters["alpha"] == pytest.approx(1 + integrated.parameters["ma1"], abs=0.01)
    assert_allclose(smoothed.forecast(10), integrated.forecast(10), atol=0.05)


def test_holts_intervals_follow_the_textbook_variance():
    given = {"alpha": 0.5, "beta": 0.2, "level": 20, "slope": 1}
    model, h = classical.ets(SALES, "AAN", parameters=given), np.arange(1, 9)
    ratio = 1 + (h - 1) * (0.25 + 0.1 * h + 0.04 * h * (2 * h - 1) / 6)
    forecast = model.forecast(8)
    half_width = 1.959964 * np.sqrt(model.variance * ratio)
    assert_allclose(forecast["mean"] - forecast["lower_95"], half_width, rtol=1e-6)


def test_a_multiplicative_error_gives_a_first_interval_in_proportion_to_the_mean():
    model = classical.ets(SALES, "MAM", period=4)
    first = model.forecast(1).iloc[0]
    width = (first["upper_80"] - first["lower_80"]) / first["mean"]
    assert width == pytest.approx(2 * 1.2816 * model.variance**0.5, rel=0.05)


def test_holt_winters_equals_its_recursion():
    level = SALES[:4].mean()
    slope, seasons, fitted = (SALES[4:8].mean() - level) / 4, list(SALES[:4] / level), []
    for value in SALES[4:]:
        fitted.append((level + slope) * seasons[-4])
        new_level = 0.3 * value / seasons[-4] + 0.7 * (level + slope)
        level, slope = new_level, 0.1 * (new_level - level) + 0.9 * slope
        seasons.append(0.2 * value / level + 0.8 * seasons[-4])
    model = classical.holt_winters(
        SALES, alpha=0.3, beta=0.1, gamma=0.2, period=4, multiplicative=True
    )
    assert_allclose(model.fitted, [np.nan] * 4 + fitted)
    assert_allclose(model.forecast(4)["mean"], (level + slope * np.arange(1, 5)) * seasons[-4:])


def test_the_search_names_a_growing_multiplicative_season_and_continues_it():
    model = classical.choose_ets(SALES, period=4)
    assert model.name == "ETS(M,A,M)"
    assert len(model.candidates) == 15
    assert_allclose(model.forecast(8)["mean"], GROWTH[64:], rtol=0.02)


@pytest.mark.parametrize("letters", ["AAdA", "MMdM", "MNA"])
def test_a_fit_does_not_depend_on_the_units_and_its_parameters_rebuild_it(letters):
    model = classical.ets(SALES, letters, period=4)
    scaled = classical.ets(1e9 * SALES, letters, period=4)
    assert_allclose(scaled.forecast(4) / 1e9, model.forecast(4), rtol=1e-3)
    rebuilt = classical.ets(SALES, letters, period=4, parameters=model.parameters)
    assert_allclose(rebuilt.fitted, model.fitted)
