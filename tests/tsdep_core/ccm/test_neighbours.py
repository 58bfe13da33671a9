from unittest import mock

import numpy as np
import pytest

from tests.tsdep_core.ccm.twins import hard_series, plain_neighbours
from tsdep_core.ccm import neighbours
from tsdep_core.ccm.neighbours import nearest_neighbours
from tsdep_core.errors import InputError

SERIES = hard_series(400)


def walk_a_tree(search):
    neighbours.walk(search, neighbours.grow_tree(search), np.arange(len(search.queries)))


def assert_equals_twin(series, dimension, count, **options):
    """Whichever method is chosen, and each of the two when it is forced."""
    table = plain_neighbours(series, dimension, count, **options)
    rows, distances, weights = (np.array(part) for part in zip(*table.values(), strict=True))
    for method in neighbours._fill_table, walk_a_tree, neighbours.sweep:
        with mock.patch.object(neighbours, "_fill_table", method):
            found = nearest_neighbours(series, dimension, count=count, **options)
        assert found.queries.tolist() == list(table)
        np.testing.assert_array_equal(found.rows, rows)
        np.testing.assert_array_equal(found.distances, distances)
        np.testing.assert_allclose(found.weights, weights, rtol=1e-12, atol=1e-300)


@pytest.mark.parametrize("name", SERIES)
@pytest.mark.parametrize(
    ("dimension", "count", "delay", "exclusion"),
    [(1, 2, 1, 0), (3, 4, 2, 5), (10, 11, 1, 0), (2, 60, 1, 30), (40, 20, 1, 40), (25, 3, 3, 0)],
)
def test_neighbours_equal_those_of_a_full_sort(name, dimension, count, delay, exclusion):
    assert_equals_twin(SERIES[name], dimension, count, delay=delay, exclusion=exclusion)


@pytest.mark.parametrize("name", SERIES)
@pytest.mark.parametrize("dimension", [2, 30])
def test_library_and_queries_may_be_any_sets_of_times(name, dimension):
    rng = np.random.default_rng(0)
    library, queries = rng.integers(-5, 410, (2, 300))
    assert_equals_twin(SERIES[name], dimension, 4, exclusion=2, library=library, queries=queries)


@pytest.mark.parametrize("name", ["noise", "binary", "mostly_zero", "rounded", "spiked"])
@pytest.mark.parametrize("dimension", [4, 30])
def test_a_long_series_equals_the_full_sort_too(name, dimension):
    assert_equals_twin(hard_series(3000)[name], dimension, 5, queries=range(2000, 2100))


@pytest.mark.parametrize("name", ["gaps", "binary"])
def test_a_trial_of_the_tree_leaves_no_trace_in_the_table(name):
    assert_equals_twin(hard_series(900)[name], 9, 10)


def test_a_mask_chooses_the_same_times_as_positions():
    mask = np.arange(400) % 3 == 0
    by_mask = nearest_neighbours(SERIES["gaps"], 2, library=mask, queries=~mask)
    by_position = nearest_neighbours(
        SERIES["gaps"], 2, library=np.flatnonzero(mask), queries=np.flatnonzero(~mask)
    )
    np.testing.assert_array_equal(by_mask.rows, by_position.rows)


def test_equal_distances_go_to_the_nearer_time_and_then_the_earlier():
    found = nearest_neighbours(np.zeros(200_000), 3, exclusion=10, queries=[500])
    assert found.rows.tolist() == [[489, 511, 488, 512]]


def test_queries_with_too_few_permitted_neighbours_are_dropped():
    found = nearest_neighbours(np.arange(10.0), 1, exclusion=6)
    assert found.queries.tolist() == [0, 1, 8, 9]


@pytest.mark.parametrize("series", [np.empty(0), np.ones(3), np.full(50, np.nan)])
def test_a_series_without_enough_vectors_gives_an_empty_table(series):
    found = nearest_neighbours(series, 3)
    assert found.queries.shape == (0,)
    assert found.rows.shape == found.weights.shape == (0, 4)


@pytest.mark.parametrize("unit", [2.0**-900, 2.0**900])
def test_extreme_units_do_not_change_the_neighbours(unit):
    plain, scaled = (nearest_neighbours(SERIES["noise"] * factor, 3) for factor in (1, unit))
    np.testing.assert_array_equal(scaled.rows, plain.rows)
    np.testing.assert_array_equal(scaled.distances, plain.distances * unit)


@pytest.mark.parametrize("option", [{"count": 0}, {"delay": 1.5}, {"exclusion": -1}])
def test_a_bad_option_is_refused_by_name(option):
    with pytest.raises(InputError, match=next(iter(option))):
        nearest_neighbours(SERIES["noise"], 2, **option)
