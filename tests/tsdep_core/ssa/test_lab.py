"""The SSA exercises of the Ural Federal University lab course, by its step numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.tsdep_core.ssa.twins import noise, plain_reconstruction, rms, wave
from tsdep_core.ssa import SSA, derivative_ssa, identify

SMALL = [3, 2, 1, 2, 3, 2, 1, 2, 3, 2, 1, 2, 3]


def sines(amplitudes, frequencies, steps=1024):
    time = np.arange(steps) / 1023
    return np.array(amplitudes)[:, None] * np.sin(2 * np.pi * np.outer(frequencies, time))


def test_the_small_series_has_the_printed_eigenvalues_and_vectors():  # 57 and 58
    ssa = SSA(SMALL, 3)
    assert_allclose(ssa.singular_values**2, [129.66842566, 12, 3.33157434], atol=1e-8)
    printed = [
        [-0.578869570, 0.707106781, 0.406091149],
        [-0.574299610, 0, -0.818645196],
        [-0.578869570, -0.707106781, 0.406091149],
    ]
    signs = np.sign(ssa.left_vectors[0] * printed[0])
    assert_allclose(ssa.left_vectors * signs, printed, atol=1e-9)
    assert_allclose(
        (ssa.right_vectors * ssa.singular_values * signs)[:2],
        [[-3.46407750, 1.41421356, -0.0129257973], [-2.88977789, 0, 0.805719399]],
        atol=1e-8,
    )


def test_the_small_series_is_a_level_and_two_ever_smaller_waves():  # 64 to 66
    ssa = SSA(SMALL, 3)
    assert_allclose(ssa.reconstruct([0, 1, 2]), SMALL)
    level, first, second = ssa.components()
    assert_allclose([level.mean(), first.mean(), second.mean()], [np.mean(SMALL), 0, 0], atol=0.15)
    assert first.std() > second.std()


def test_two_noisy_sines_separate_and_continue_for_256_steps():  # 69, 70 and 81
    parts = sines([1.7, 1], [10, 50], 1280)
    ssa = SSA(parts.sum(axis=0)[:1024] + noise(1024, 0.2), 512, 4)
    for found, part in zip(ssa.components([[0, 1], [2, 3]]), parts, strict=True):
        assert rms(found - part[:1024]) < 0.03
    assert rms(ssa.forecast(range(4), 256) - parts.sum(axis=0)[1024:]) < 0.06


def test_an_exponential_trend_comes_out_of_heavy_noise():  # 71 and 72
    trend = np.exp(-0.4 * np.pi * np.linspace(0, 4, 4096))
    assert rms(SSA(trend + noise(4096, 0.5), rank=1).reconstruct(0) - trend) < 0.03


def test_a_break_in_frequency_splits_into_its_two_halves():  # 73 and 74
    first_half = np.arange(1024) < 512
    parts = [wave(1024, 25) * first_half, wave(1024, 8) * ~first_half]
    # The halves have one amplitude, so basic SSA mixes them.
    ssa = derivative_ssa(SSA(sum(parts), 50, 4), range(4))
    away_from_the_break = np.abs(np.arange(1024) - 512) > 50
    for found, part in zip(ssa.components([[2, 3], [0, 1]]), parts, strict=True):
        assert rms((found - part)[away_from_the_break]) < 0.05


@pytest.mark.parametrize(
    "frequencies",
    [
        *[(10, 40, 100, 150), (20, 30, 110, 120), (30, 15, 90, 170), (40, 10, 130, 150)],
        *[(50, 20, 115, 160), (60, 10, 100, 180), (10, 50, 105, 150), (20, 40, 100, 150)],
        *[(30, 10, 125, 160), (10, 30, 100, 150)],
    ],
)
def test_four_noisy_harmonics_are_found_and_separated(frequencies):  # 76, every variant
    parts = sines([2, 1.5, 0.8, 0.5], frequencies)
    ssa = SSA(parts.sum(axis=0) + noise(1024, 0.2), 512, 12)
    cycles = identify(ssa).query("kind == 'cycle'")
    assert_allclose(1023 / cycles["period"], frequencies, atol=0.1)
    for found, part in zip(ssa.components(cycles["indices"]), parts, strict=True):
        assert rms(found - part) < 0.1 * rms(part)


def test_the_iterative_forecast_is_where_the_labs_loop_settles():  # 85 to 92
    series = 5 + wave(80, 12, 2) + noise(80, 0.3)
    extended = series
    for guess in np.random.default_rng(0).uniform(series.min(), series.max(), 4):
        extended = np.append(extended, guess)
        for _ in range(40):
            extended[-1] = plain_reconstruction(extended, 24, range(3))[-1]
    forecast = SSA(series, 24).forecast(range(3), 4, method="iterative")
    assert_allclose(forecast, extended[80:], atol=1e-8)


@pytest.mark.parametrize("method", ["recurrent", "iterative"])
def test_two_years_of_wine_sales_are_forecast_better_than_by_last_year(shared, method):  # 84, 93
    sales = np.loadtxt(shared / "reference" / "fort.csv", delimiter=",", skiprows=1)[:, 1]
    forecast = SSA(sales[:150], 60, 11).forecast(range(11), 24, method=method)
    assert rms(forecast - sales[150:]) < rms(np.tile(sales[138:150], 2) - sales[150:])
