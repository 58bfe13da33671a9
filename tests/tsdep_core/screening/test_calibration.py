"""A slice of `python -m tests.benchmarks.accuracy.links`.

The bounds leave room for chance: a screen that keeps its promise would break them for about
one seed in a hundred.
"""

import pytest

from tests import mechanisms, real_panels
from tests.benchmarks.accuracy.links.p_values import rates
from tests.benchmarks.accuracy.links.score import direct_links, score

pytestmark = pytest.mark.slow
# These series do depend on each other, though none leads, so cross mapping rightly recovers them.
IN_STEP = [
    "shared_crisis",
    "smooth_crisis",
    "shared_shifts",
    "unnamed_holidays",
    "same_step_shocks",
    "yearly_echo",
    "daily_habit",
]


def test_unlinked_panels_rarely_show_a_link_and_their_p_values_are_level():
    table = rates(mechanisms.UNLINKED, 3, seed=0)
    assert table["any_link"].mean() <= 0.11
    assert table["granger_p"].mean() <= 0.075
    assert table["ccm_p"].drop(IN_STEP).mean() <= 0.075


def test_true_links_are_found_at_their_lag_with_few_false_ones():
    mean = score(direct_links, mechanisms.LINKED, 3, seed=0).loc["mean"]
    assert mean["false"] <= 0.09
    assert mean["found"] >= 0.88
    assert mean["lag"] >= 0.95


def test_unadjusted_monthly_series_of_different_years_rarely_show_a_link():
    families = [real_panels.shops, real_panels.jobs, real_panels.livestock]
    assert score(direct_links, families, 12, seed=0).loc["mean", "false"] <= 0.14


@pytest.mark.parametrize("mechanism", [mechanisms.rare_and_unrelated, mechanisms.sparse_counts])
def test_rare_events_and_sparse_counts_are_not_linked(mechanism):
    assert score(direct_links, [mechanism], 15, seed=1).loc["mean", "false"] <= 0.2


def test_hourly_series_that_share_shocks_and_habits_do_not_lead_each_other():
    assert score(direct_links, [mechanisms.daily_habit], 10, seed=1).loc["mean", "false"] <= 0.1


def test_a_few_series_that_rest_on_the_same_unnamed_holidays_seldom_show_a_link():
    table = score(direct_links, [mechanisms.unnamed_holidays], 20, seed=1)
    assert table.loc["mean", "false"] <= 0.25
