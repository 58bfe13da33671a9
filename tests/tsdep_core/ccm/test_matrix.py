import numpy as np
import pytest

from tests.tsdep_core.ccm.twins import hard_series, plain_neighbours, plain_skill
from tsdep_core import InputError, cross_map_matrix


def panel(gaps):
    series = hard_series(90)
    columns = [series[name] for name in ("noise", "walk", "rounded", "spiked")]
    if gaps:
        late = np.r_[np.full(55, np.nan), series["noise"][:35]]
        columns += [series["gaps"], series["binary"], late]
    return np.column_stack(columns)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(("dimension", "delay", "exclusion"), [(1, 1, 0), (3, 2, 4)])
def test_each_pair_equals_a_plain_cross_map_over_its_own_steps(gaps, dimension, delay, exclusion):
    values = panel(gaps)
    expected = np.empty((values.shape[1],) * 2)
    for i, driver in enumerate(values.T):
        times = set(np.flatnonzero(~np.isnan(driver)))
        for j, target in enumerate(values.T):
            table = plain_neighbours(
                target, dimension, dimension + 1, delay, exclusion, times, times
            )
            expected[i, j] = np.nan if i == j else plain_skill(driver, table)
    found = cross_map_matrix(values, dimension, delay=delay, exclusion=exclusion)
    np.testing.assert_allclose(found, expected, atol=1e-8)


def test_constant_and_empty_columns_spoil_only_their_own_pairs():
    values = panel(gaps=False)
    two_points = np.r_[1.0, 2.0, np.full(88, np.nan)]
    found = cross_map_matrix(np.c_[values, np.full(90, 0.1), np.full(90, np.nan), two_points], 2)
    np.testing.assert_array_equal(found[:4, :4], cross_map_matrix(values, 2))
    assert np.isnan(found[4:]).all()
    assert np.isnan(found[:, 4:]).all()


def test_column_order_and_threads_change_no_bit():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((100, 40))
    values[:10, :19] = values[50, 30] = np.nan
    order = rng.permutation(40)
    expected = cross_map_matrix(values, 3, workers=1)[np.ix_(order, order)]
    np.testing.assert_array_equal(cross_map_matrix(values[:, order], 3, workers=3), expected)


def test_the_shortest_input_is_mapped_and_a_shorter_one_refused():
    values = panel(gaps=False)[:7, :2]
    assert np.isfinite(cross_map_matrix(values, 3)[0, 1])
    with pytest.raises(InputError, match="at least 7 steps"):
        cross_map_matrix(values[1:], 3)
