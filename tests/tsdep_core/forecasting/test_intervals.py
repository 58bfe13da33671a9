import numpy as np
import pytest
from scipy.stats import norm

from tsdep_core.forecasting.intervals import interval_bounds


def naive_bounds(values, origins, horizon):
    stops = np.arange(len(values) - origins, len(values) + 1)
    actual = np.append(values, np.full(horizon, np.nan))[stops[:, None] + np.arange(horizon)]
    return interval_bounds(values, np.tile(values[stops - 1, None], horizon), actual, stops)


def test_intervals_around_a_random_walk_cover_what_they_promise_at_every_step():
    rng, spread = np.random.default_rng(0), np.sqrt(np.arange(1, 7))
    walks = np.cumsum(rng.normal(size=(200, 200)), axis=1) - 1000
    for level, slack in ((80, 0.025), (95, 0.015)):
        widths = [naive_bounds(walk, 96, 6)[f"upper_{level}"] - walk[-1] for walk in walks]
        covered = np.mean(2 * norm.cdf(widths / spread) - 1, axis=0)
        assert covered == pytest.approx(level / 100, abs=slack)


def test_intervals_widen_when_the_series_turns_turbulent():
    changes = np.random.default_rng(0).normal(size=300)
    calm, rough = np.cumsum(changes), np.cumsum(changes * np.r_[np.ones(288), np.full(12, 6)])
    widths = [naive_bounds(walk, 96, 1)["upper_80"] - walk[-1] for walk in (calm, rough)]
    assert widths[1] > 1.8 * widths[0]


def test_a_series_that_was_never_negative_gets_no_negative_bound():
    values = np.append(np.random.default_rng(0).exponential(size=100), 0.1)
    assert naive_bounds(values, 50, 1)["lower_95"] == 0
