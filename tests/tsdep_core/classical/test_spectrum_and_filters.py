import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tsdep_core import classical

NOISE = np.random.default_rng(0).normal(0, 2, 4000)


def test_a_cosine_puts_a_quarter_of_n_times_its_squared_amplitude_at_its_period():
    spectrum = classical.periodogram(3 * np.cos(2 * np.pi * np.arange(120) / 12), detrend=False)
    assert_allclose(spectrum["power"], np.where(spectrum["period"] == 12, 270, 0), atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"taper": 0.2}, {"spans": (5, 9)}, {"length": 6000}])
@pytest.mark.parametrize("gaps", [False, True])
def test_white_noise_has_its_variance_as_its_mean_power(options, gaps):
    values = np.where(gaps & (np.arange(4000) % 7 < 2), np.nan, NOISE)
    assert classical.periodogram(values, **options)["power"].mean() == pytest.approx(4, rel=0.06)


def test_a_length_of_whole_periods_stops_the_leak():
    cycle = np.cos(2 * np.pi * np.arange(50) / 11)

    def peak_share(length):
        power = classical.periodogram(cycle, detrend=False, length=length)["power"]
        return power.max() / power.sum()

    assert peak_share(None) < 0.55
    assert peak_share(55) > 0.85
    assert peak_share(44) == pytest.approx(1)


@pytest.mark.parametrize("lead", [0, 1, 3])
def test_a_filter_scales_and_shifts_a_cosine_as_its_response_says(lead):
    weights, angle = [0.5, -0.2, 0.9, 0.1], 2 * np.pi * 0.13 * np.arange(60)
    [response] = classical.frequency_response(weights, lead=lead, frequencies=[0.13]).itertuples()
    filtered = classical.linear_filter(np.cos(angle), weights, lead=lead).dropna()
    assert list(filtered.index) == list(range(3 - lead, 60 - lead))
    assert_allclose(filtered, response.amplitude * np.cos(angle + response.phase)[filtered.index])


def test_the_amplitude_of_a_moving_average_is_the_dirichlet_kernel():
    response = classical.frequency_response(np.full(12, 1 / 12))
    kernel = np.sinc(12 * response["frequency"]) / np.sinc(response["frequency"])
    assert_allclose(response["amplitude"], np.abs(kernel), atol=1e-12)


@pytest.mark.parametrize("window", [7, 12])
def test_a_moving_average_removes_its_period_and_a_trailing_one_lags(window):
    steps = np.arange(60.0)
    series = steps + np.sin(2 * np.pi * steps / window)
    centred = classical.moving_average(series, window).dropna()
    trailing = classical.moving_average(series, window, centred=False).dropna()
    assert_allclose(centred, centred.index)
    assert_allclose(trailing, trailing.index - (window - 1) / 2)


@pytest.mark.parametrize(
    ("ends", "first", "last"), [("missing", np.nan, np.nan), ("keep", 1, 5), ("constant", 2, 5)]
)
def test_a_moving_median_ignores_a_spike(ends, first, last):
    assert_allclose(classical.moving_median([1, 2, 99, 4, 5], 3, ends=ends), [first, 2, 4, 5, last])


def test_differences_remove_a_parabola_and_a_season():
    steps = np.arange(30.0)
    assert_allclose(classical.difference(steps**2, order=2), [np.nan] * 2 + [2] * 28)
    assert_allclose(classical.difference(steps % 4, lag=4), [np.nan] * 4 + [0] * 26)


def test_an_absent_row_is_a_gap_and_not_a_neighbour():
    series = pd.Series(np.arange(6.0), pd.date_range("2020-01-01", periods=6))
    changes = classical.difference(series.drop(series.index[3]))
    assert changes.index.equals(series.index)
    assert_allclose(changes, [np.nan, 1, 1, np.nan, np.nan, 1])
