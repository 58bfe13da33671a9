import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tsdep_core import classical


@pytest.mark.parametrize(
    ("method", "power"),
    [("log", None), ("sqrt", None), ("arcsine", None)]
    + [("box_cox", power) for power in (None, 0, 1e-12, 0.5, -1)],
)
def test_the_inverse_restores_the_series_with_its_gaps(method, power):
    series = pd.Series([0.1, 0.5, np.nan, 0.99, 0.3])
    stabilised = classical.stabilise(series, method, power=power)
    pd.testing.assert_series_equal(stabilised.invert(stabilised.values), series)


@pytest.mark.parametrize("level", [0.2, 0.5, 0.9])
def test_each_transform_gives_its_kind_of_noise_the_variance_that_theory_says(level):
    random = np.random.default_rng(0)
    draws = {
        "log": (level * np.exp(random.normal(0, 0.1, 5000)), 0.01),
        "sqrt": (random.poisson(200 * level, 5000), 1 / 4),
        "arcsine": (random.binomial(400, level, 5000) / 400, 1 / 1600),
    }
    for method, (values, variance) in draws.items():
        assert classical.stabilise(values, method).values.var() == pytest.approx(variance, rel=0.07)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_box_cox_finds_the_power_that_made_the_series_in_any_unit(unit):
    values = unit * np.random.default_rng(0).normal(5, 1, 5000) ** 2
    assert classical.stabilise(values, "box_cox").power == pytest.approx(0.5, abs=0.07)


def test_a_bound_beyond_the_range_maps_to_the_end_of_the_range():
    shares = [0.2, 0.4]
    assert classical.stabilise(shares, "sqrt").invert(-1) == 0
    assert_allclose(classical.stabilise(shares, "arcsine").invert([-1, 2]), [0, 1])
    assert classical.stabilise(shares, "box_cox", power=0.5).invert(-3) == 0
    assert classical.stabilise(shares, "box_cox", power=-1).invert(2) == np.inf
