import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.tsdep_core.subspaces import simulations, twins
from tsdep_core.subspaces.closeness import closeness
from tsdep_core.subspaces.distances import nearest_in_subspaces, subsets
from tsdep_core.subspaces.linked import find_link, linked_components
from tsdep_core.subspaces.pair import build_pair
from tsdep_core.subspaces.search import score_subspaces
from tsdep_core.subspaces.settings import SubspaceSettings

DEFAULTS = SubspaceSettings()


def quick_search(driver, target):
    return find_link(build_pair(driver, target, DEFAULTS), DEFAULTS, moments=24, surrogates=39)


def small_pair(gaps):
    driver, target = simulations.fed_pair(
        np.random.default_rng(0), simulations.wandering_cycle, 1, 400
    )
    driver[gaps[:1]] = np.nan
    target[gaps[1:]] = np.nan
    return driver, target


@pytest.mark.parametrize(("gaps", "exclusion"), [([], 0), ([], 25), ([1, 200, 398], 25)])
@pytest.mark.parametrize("moments", [[140], [0, 7, 150, 299]])
def test_all_961_scores_equal_the_plain_twin(gaps, exclusion, moments):
    driver, target = small_pair(gaps)
    pair = build_pair(
        driver, target, SubspaceSettings(window=25, neighbours=6, exclusion=exclusion)
    )
    got = score_subspaces(pair, np.array(moments))
    expected = twins.plain_scores(driver, target, 25, pair.starts[moments], 6, exclusion)
    assert len(expected) == 961
    assert_allclose(
        got.score, [[expected[x, y] for y in subsets(5)] for x in subsets(5)], rtol=1e-6
    )


def test_of_equally_near_rows_the_earlier_is_the_neighbour():
    coordinates = np.random.default_rng(0).integers(3, size=(300, 2)).astype(float)
    times = np.arange(300)
    rows, _ = nearest_in_subspaces(coordinates, times, np.array([5, 280]), 40, 3)
    for found, subset in zip(rows, subsets(2), strict=True):
        expected = [twins.neighbours_of(coordinates[:, subset], times, m, 40, 3) for m in (5, 280)]
        assert_allclose(found, expected)


def test_the_closeness_of_whole_rows_equals_the_plain_twin_in_both_directions():
    driver, target = small_pair([100, 200])
    pair = build_pair(driver, target, SubspaceSettings(window=25, neighbours=6))
    for one, (looked_up, searched) in (
        (pair, (driver, target)),
        (pair.reversed(), (target, driver)),
    ):
        moments = pair.starts[[3, 250]]
        rows, other = twins.trajectory(searched, 25), twins.trajectory(looked_up, 25)
        near = [twins.neighbours_of(rows, pair.starts, moment, 6, 25) for moment in moments]
        got = closeness(one, np.array([3, 250]))
        for value, part in ((got.overall, slice(2)), (got.by_moment[0], slice(1))):
            own, theirs = (twins.mean_distance(r, moments[part], near[part]) for r in (rows, other))
            assert value == pytest.approx(own / theirs)


def test_a_tie_goes_to_the_fewest_components():
    series = small_pair([])[0]
    scores = score_subspaces(build_pair(series, series, DEFAULTS), np.arange(10))
    # A series against itself scores 1 wherever the two subsets are the same.
    assert_allclose(np.diag(scores.score), 1, rtol=1e-6)
    allowed = np.eye(31, dtype=bool) & [subset[-1] == 4 for subset in subsets(5)]
    assert scores.target_subsets[scores.highest(scores.score, allowed)[0]] == (4,)


@pytest.mark.parametrize("cycle", [simulations.wandering_cycle, simulations.steady_cycle])
def test_the_search_names_the_one_cycle_that_feeds_the_target(cycle):
    pairs = [simulations.fed_pair(np.random.default_rng(seed), cycle, 0.5) for seed in range(10)]
    searches = [quick_search(*pair) for pair in pairs]
    named = [s for s in searches if s.driver_components == simulations.FED_COMPONENTS]
    assert len(named) >= 8
    pair = named[0].scores.pair
    assert pair.driver.describe(named[0].driver_components, pair.index) == "17-step cycle"
    # Two steady cycles of one period cannot be told from two clocks.
    found = np.mean([search.p_value < 0.05 for search in searches])
    assert found >= 0.8 if cycle is simulations.wandering_cycle else found <= 0.2


@pytest.mark.parametrize("name", [name for name in simulations.UNLINKED if "hours" not in name])
def test_unlinked_pairs_with_the_same_seasons_are_seldom_linked(name):
    draw, randoms = simulations.UNLINKED[name], map(np.random.default_rng, range(10))
    assert sum(quick_search(draw(r), draw(r)).p_value < 0.05 for r in randoms) <= 1


def test_a_year_of_shared_seasons_and_stormy_winters_is_seldom_a_link():
    randoms = map(np.random.default_rng, range(6))
    pairs = ([simulations.hourly(r, stormy_winter=0.5) for _ in range(2)] for r in randoms)
    assert sum(quick_search(*pair).p_value < 0.05 for pair in pairs) <= 1


def test_shared_weather_is_found_under_shared_seasons():
    random = np.random.default_rng(0)
    weather = simulations.red_noise(random, 8762, 0.97)
    driver, target = (
        simulations.hourly(random) + weather[2:],
        simulations.hourly(random) + weather[:-2],
    )
    assert find_link(build_pair(driver, target, DEFAULTS), DEFAULTS, surrogates=39).p_value < 0.05


def test_the_components_for_a_forecast_are_those_of_the_fed_cycle():
    driver, target = simulations.fed_pair(
        np.random.default_rng(1), simulations.wandering_cycle, 0.5
    )
    assert (
        linked_components(driver.to_numpy(), target.to_numpy(), 100) == simulations.FED_COMPONENTS
    )


def test_components_are_described_in_the_calendars_units():
    hours = np.arange(6000)
    values = hours / 400 + 4 * np.sin(2 * np.pi * hours / 24) + 2 * np.cos(2 * np.pi * hours / 168)
    values += np.random.default_rng(0).normal(size=6000)
    series = pd.Series(values, pd.date_range("2020", periods=6000, freq="h"))
    pair = build_pair(series, series, SubspaceSettings(components=6))
    assert pair.window == 168
    assert pair.driver.groups == [(0,), (1, 2), (3, 4), (5,)]
    words = pair.driver.describe(range(6), pair.index)
    assert words == "trend, 24-hour cycle, 7-day cycle and noise"


def test_a_pair_gets_all_its_surrogates_only_while_it_is_promising():
    def search(strength, seed):
        driver, noise = np.random.default_rng(seed).normal(size=(2, 400)).cumsum(axis=1)
        series = pd.Series(driver, name="x"), pd.Series(strength * driver + noise, name="y")
        return find_link(build_pair(*series, DEFAULTS), DEFAULTS, moments=24)

    linked, unlinked = search(20, 0), [search(0, seed) for seed in range(8)]
    assert (linked.surrogates, linked.p_value < 0.025) == (199, True)
    stopped = [each for each in unlinked if each.surrogates == 39]
    assert len(stopped) >= 3
    assert min(each.p_value for each in stopped) > 0.25
