import numpy as np
import pytest
from scipy.linalg import hankel

from tests.tsdep_core.forecasting.simulated import past_of
from tsdep_core import SSA
from tsdep_core.forecasting.models.ssa import LagCovariance, mssa
from tsdep_core.forecasting.past import Driver


def trajectory(values, window):
    values = (values - values.mean()) / values.std()
    return hankel(values[:window], values[window - 1 :])


def noisy_sines(*periods):
    rng = np.random.default_rng(0)
    return [np.sin(2 * np.pi * np.arange(150) / p) + 0.2 * rng.normal(size=150) for p in periods]


def test_the_updated_lag_covariance_equals_one_computed_afresh():
    values, tracker = np.cumsum(np.random.default_rng(0).normal(size=300)), LagCovariance(10)
    for start, stop in [(0, 50), (0, 51), (0, 90), (1, 91), (30, 140), (30, 140), (200, 300)]:
        matrix = trajectory(values[start:stop], 10)
        expected = matrix @ matrix.T / matrix.shape[1]
        assert tracker.update(values[start:stop], start) == pytest.approx(expected)


@pytest.mark.parametrize("components", [None, (0, 2)])
def test_mssa_equals_the_thesis_formula_on_the_stacked_trajectories(components):
    target, driver = noisy_sines(11, 7)
    left, sizes, right = np.linalg.svd(trajectory(driver, 20), full_matrices=False)
    kept = list(components or range(20))
    stacked = np.hstack([trajectory(target, 20), left[:, kept] * sizes[kept] @ right[kept]])
    basis = np.linalg.svd(stacked)[0][:, :4]
    recurrence = basis[:-1] @ basis[-1] / (1 - basis[-1] @ basis[-1])
    path = list(target - target.mean())
    for _ in range(5):
        path.append(recurrence @ path[-19:])
    past = past_of(target, 5, drivers=(Driver(driver, components=components),))
    predict = mssa(past.cut(0, 100), window=20, rank=4, may_difference=False)
    predict(past.cut(0, 100))
    assert predict(past) == pytest.approx(np.array(path[-5:]) + target.mean())


@pytest.mark.parametrize("method", ["recurrent", "vector"])
def test_the_ssa_models_equal_the_full_decomposition(method):
    (target,) = noisy_sines(11)
    past = past_of(target, 6)
    ours = mssa(past, window=20, rank=2, continuation=method, may_difference=False)(past)
    expected = SSA(target - target.mean(), 20, 2).forecast([0, 1], 6, method=method)
    assert ours == pytest.approx(np.asarray(expected) + target.mean())


def test_a_cycle_on_a_trend_is_continued_with_the_rank_left_to_the_model():
    truth = np.sin(np.arange(160) / 2) + 0.2 * np.arange(160)
    past = past_of(truth[:150] + 0.01 * np.random.default_rng(0).normal(size=150), 10)
    assert mssa(past, window=24)(past) == pytest.approx(truth[150:], abs=0.1)
