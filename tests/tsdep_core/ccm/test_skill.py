import numpy as np
import pytest

from tests.tsdep_core.ccm.twins import hard_series, plain_neighbours, plain_skill, with_gaps
from tsdep_core.ccm.neighbours import nearest_neighbours
from tsdep_core.ccm.skill import cross_map_skill

SERIES = hard_series(200)


@pytest.mark.parametrize("target", ["noise", "gaps", "binary"])
@pytest.mark.parametrize("lag", [-3, 0, 7])
def test_skill_equals_its_plain_twin_with_gaps_and_ties(target, lag):
    driver = with_gaps(SERIES["walk"])
    skill = cross_map_skill(driver, nearest_neighbours(SERIES[target], 3), lag=lag)
    expected = plain_skill(driver, plain_neighbours(SERIES[target], 3, 4), lag)
    assert skill == pytest.approx(expected, abs=1e-9)


def test_a_driver_is_recovered_best_at_its_true_lag():
    driver = SERIES["noise"]
    neighbours = nearest_neighbours(np.roll(driver, 4), 1)
    assert cross_map_skill(driver, neighbours, lag=4) > 0.99
    assert abs(cross_map_skill(driver, neighbours, lag=-4)) < 0.3


@pytest.mark.parametrize("driver", [SERIES["constant"], np.full(200, np.nan)])
def test_a_driver_that_does_not_vary_has_no_skill(driver):
    assert np.isnan(cross_map_skill(driver, nearest_neighbours(SERIES["noise"], 2)))
