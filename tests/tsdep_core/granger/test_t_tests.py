from dataclasses import dataclass

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.signal import lfilter

from tsdep_core.granger.own_model import OwnModel
from tsdep_core.granger.regressors import Driver, Regressors
from tsdep_core.granger.robust_variance import robust_variance
from tsdep_core.granger.same_step import same_step_evidence
from tsdep_core.granger.t_tests import Regression
from tsdep_core.stats.least_squares import Fit, lagged


@dataclass(frozen=True)
class Unclipped(OwnModel):
    def errors(self, fit):
        return fit.residual


def regression(response, drivers, terms=None):
    steps = len(response)
    fit = Fit.of(response, np.ones(steps))
    fit = fit if terms is None else fit.add(terms)
    model = Unclipped(slice(0, steps), fit, np.empty((0, steps)), np.roll(response, 1), 0.0)
    return Regression(Regressors.of([Driver(x, x) for x in drivers], steps, 12), model, fit)


def test_with_even_errors_the_p_value_is_that_of_least_squares():
    rng = np.random.default_rng(0)
    x, other = rng.normal(size=(2, 60))
    y = 0.5 * x + other + rng.choice([-1.0, 1.0], 60)
    z, share = regression(y, [x], other[None]).test_each(x[None])
    expected = sm.OLS(y, sm.add_constant(np.column_stack([x, other]))).fit()
    assert z[0] == pytest.approx(stats.norm.isf(expected.pvalues[1] / 2), rel=0.01)
    assert share[0] == pytest.approx(1 / (1 + expected.df_resid / expected.tvalues[1] ** 2))


def test_with_uneven_errors_the_t_is_whites():
    x, noise = np.random.default_rng(1).normal(size=(2, 5000))
    y = 0.1 * x + noise * np.abs(x)
    expected = sm.OLS(y, sm.add_constant(x)).fit(cov_type="HC0").tvalues[1]
    assert regression(y, [x]).test_each(x[None])[0][0] == pytest.approx(expected, rel=0.02)


def test_a_strong_link_in_shared_bursts_has_no_low_ceiling():
    bursts = np.where(np.arange(400) % 100 < 30, 3, 1)
    x, noise = bursts * np.random.default_rng(2).normal(size=(2, 400))
    assert regression(x + noise, [x]).test_each(x[None])[0][0] > 5


def test_a_shared_cycle_is_no_evidence():
    x, y = np.random.default_rng(3).normal(size=(2, 2000)) + np.sin(np.arange(2000) / 3)
    assert stats.pearsonr(x, y).pvalue < 1e-30
    assert abs(regression(y, [x]).test_each(x[None])[0][0]) < 2.5


def test_a_slow_regressor_has_fewer_degrees_of_freedom():
    x, noise = np.random.default_rng(4).normal(size=(2, 20_000))
    rows = np.array([x, lfilter([1], [1, -0.8], x)])
    inflation, memory = robust_variance(rows, noise, np.ones(20_000), 12)
    assert memory == pytest.approx([1, (1 + 0.8**2) / (1 - 0.8**2)], rel=0.1)
    assert inflation == pytest.approx([1, 1], abs=0.06)


def test_a_slow_driver_keeps_its_evidence_once_the_model_holds_its_slow_part():
    fast, shocks, noise = np.random.default_rng(9).normal(size=(3, 120))
    slow = 10 * np.cumsum(shocks)
    tested = regression(0.6 * fast + noise, [fast], slow[None])
    alone, with_slow = tested.test_each(np.array([fast, fast + slow]))[0]
    assert with_slow == pytest.approx(alone) and alone > 4


def test_the_variance_with_slow_errors_is_bartletts():
    x, errors = lfilter([1], [1, -0.6], np.random.default_rng(10).normal(size=(2, 20_000)))
    inflation, _ = robust_variance(x[None], errors, np.ones(20_000), 12)
    assert inflation[0] == pytest.approx((1 + 0.36) / (1 - 0.36), rel=0.06)


def test_bursts_that_the_weights_already_damp_do_not_raise_the_variance():
    x, errors = np.random.default_rng(11).normal(size=(2, 4000))
    weights = np.where(np.arange(4000) % 1000 < 200, 0.25, 1)
    # The driver is stormy where the target is, so it is of even size once weighted.
    assert robust_variance(x[None], errors, weights, 12)[0][0] == pytest.approx(1, abs=0.1)


def test_the_prescreen_agrees_with_the_full_test_despite_gaps():
    drivers = np.random.default_rng(5).normal(size=(40, 600))
    y = np.random.default_rng(6).normal(size=600) + 0.2 * lagged(drivers[7], [3])[0]
    drivers[:10, :150] = np.nan
    tested, numbers = regression(y, drivers), np.arange(40)
    quick, full = tested.prescreen(numbers), tested.tests(numbers)
    assert quick.p.argmin() == full.p.argmin() == 7
    assert quick.best[7] == full.best[7]
    assert np.corrcoef(np.log(quick.p), np.log(full.p))[0, 1] > 0.95


def test_among_many_drivers_those_that_may_share_a_step_get_the_full_test():
    drivers = np.random.default_rng(7).normal(size=(300, 400))
    drivers[:50, :100] = np.nan
    y = np.random.default_rng(8).normal(size=400) + 0.4 * drivers[120]
    tested, no_factors = regression(y, drivers), np.empty((0, 400))
    together = same_step_evidence(tested, np.arange(300), no_factors, 0.05)["same_step_p"]
    thirds = np.arange(300).reshape(3, -1)
    full = np.hstack(
        [same_step_evidence(tested, x, no_factors, 0.05)["same_step_p"] for x in thirds]
    )
    assert together.argmin() == 120
    np.testing.assert_allclose(together[full < 0.05], full[full < 0.05])
    assert np.all(together[full > 0.05] > 0.05)
