import numpy as np
import pytest

from tsdep_core.granger.volatility import expected_sizes

STEPS = np.arange(2400)
ALL = np.ones(len(STEPS), bool)


def noise(seed):
    return np.random.default_rng(seed).normal(size=len(STEPS))


def test_a_stormy_hour_of_the_day_is_expected_to_be_stormy():
    morning = STEPS % 24 == 7
    sizes = expected_sizes(noise(0) * np.where(morning, 4, 1), ALL, 24)
    assert sizes[morning].mean() > 2.5 * sizes[~morning].mean()


def test_even_errors_get_even_weights():
    np.testing.assert_array_equal(expected_sizes(noise(1), ALL, 24), 1)


def test_a_burst_raises_the_steps_after_its_first_and_not_that_one():
    errors = np.where((STEPS >= 1000) & (STEPS < 1100), 8, 1) * np.sign(noise(2))
    sizes = expected_sizes(errors, ALL, 1)
    assert sizes[1000] == pytest.approx(sizes[999]) and sizes[1050] > 5 * sizes[1000]


def test_hours_without_noise_or_without_values_get_a_bounded_weight():
    usable = STEPS % 24 != 3
    sizes = expected_sizes(noise(3) * (STEPS % 24 > 8), usable, 24)
    assert np.isfinite(sizes).all() and sizes.min() > 0.04
