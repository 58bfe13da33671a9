import numpy as np
import pytest

from tsdep_core.forecasting.combination import combine

STOPS = np.arange(100, 200)


def members(*sizes):
    rng = np.random.default_rng(0)
    actual = rng.normal(size=(100, 1))
    return actual + np.reshape(sizes, (-1, 1, 1)) * rng.normal(size=(len(sizes), 100, 1)), actual


def test_the_combination_beats_each_of_several_equally_good_members():
    predicted, actual = members(1, 1, 1, 1)
    assert np.std(combine(predicted, actual, STOPS)[0] - actual) < 0.7


def test_weights_start_equal_and_move_to_the_better_member():
    weights = combine(*members(1, 2, 2), STOPS)[1]
    assert weights[0] == pytest.approx(1 / 3)
    assert weights[-1, 0] > 0.9


def test_a_member_that_fails_or_explodes_does_not_spoil_the_forecast():
    predicted, actual = members(1, 1, 1, 1, 1)
    predicted[2, -1], predicted[1, -1] = np.nan, 1e30
    combined, weights = combine(predicted, actual, STOPS)
    assert weights[-1, 2] == 0
    assert combined[-1] == pytest.approx(actual[-1], abs=3)
