import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from tests.tsdep_core.forecasting.simulated import past_of, rolling_rmse
from tsdep_core.forecasting.models.boosting import boosting
from tsdep_core.forecasting.models.regression import regression
from tsdep_core.forecasting.past import Driver, ModelError


@pytest.mark.parametrize("plain", [False, True])
def test_trees_learn_how_two_known_drivers_act_together_which_the_regression_cannot(plain):
    one, other, noise = np.random.default_rng(0).normal(size=(3, 1502))
    target = (np.sign(one) * np.sign(other) + 0.1 * noise)[:1500]
    past = past_of(target, 2, drivers=(Driver(one, known=True), Driver(other, known=True)))
    assert rolling_rmse(regression, past, 1400, every=3) > 0.9
    assert rolling_rmse(partial(boosting, plain=plain), past, 1400, every=3) < 0.75


def test_the_published_trees_learn_more_from_a_long_history_and_the_same_from_a_short_one():
    one, other, noise = np.random.default_rng(0).normal(size=(3, 3302))
    target = (np.sin(2 * one) * np.sin(2 * other) + 0.1 * noise)[:3300]
    past = past_of(target, 2, drivers=(Driver(one, known=True), Driver(other, known=True)))
    published = replace(past, published=True)
    errors = [rolling_rmse(boosting, each, 3000, every=3) for each in (past, published)]
    assert errors[1] < 0.98 * errors[0]
    short = [boosting(each.last(500))(each) for each in (past, published)]
    assert short[0].tolist() == short[1].tolist()


def test_a_trend_is_followed_beyond_every_value_seen():
    values = np.arange(300) + 0.2 * np.random.default_rng(0).normal(size=300)
    assert rolling_rmse(boosting, past_of(values, 3), 200, every=10) < 0.5


def test_a_library_that_cannot_be_loaded_is_a_failure_with_its_reason(monkeypatch):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    with pytest.raises(ModelError, match="LightGBM cannot be loaded"):
        boosting(past_of(np.arange(100.0)))
