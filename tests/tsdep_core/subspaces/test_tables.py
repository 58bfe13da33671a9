import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.tsdep_core.subspaces import simulations
from tsdep_core.errors import InputError
from tsdep_core.subspaces.settings import SubspaceSettings
from tsdep_core.subspaces.tables import subspace_tables
from warehouse.tables import TABLES

RANDOM = np.random.default_rng(0)
DRIVER = simulations.seasonal_months(RANDOM).rename("price")[:140]
TARGET = simulations.seasonal_months(RANDOM).rename("freight")[:140]
SMALL = SubspaceSettings(components=2, neighbours=3)


@pytest.fixture(scope="module")
def tables():
    return subspace_tables(DRIVER, TARGET, SubspaceSettings(neighbours=5, moment=4))


def test_each_frame_has_exactly_its_tables_columns(tables):
    assert len(tables) == 5
    for name, frame in tables.items():
        assert set(frame) == {field.name for field in TABLES[name].fields}


def test_each_direction_has_961_scores_of_which_the_link_is_one(tables):
    scores, links = tables["subspace_scores"], tables["subspace_links"]
    assert scores.groupby("driver").size().to_dict() == {"freight": 961, "price": 961}
    shared = ["driver", "driver_components", "target_components", "score", "lift", "p_value"]
    assert scores.loc[scores["chosen"], shared].reset_index(drop=True).equals(links[shared])
    assert_allclose(
        scores.loc[scores["highest"], "score"], scores.groupby("driver", sort=False)["score"].max()
    )


def test_the_stored_projections_give_the_stored_distances_and_the_moments_score(tables):
    link, scores, near, points = (
        tables[f"subspace_{name}"].query("driver == 'price'")
        for name in ("links", "scores", "neighbours", "projections")
    )
    link, best = link.iloc[0], near[near["space"] == "best"]
    assert link["time"] == best["time"].iloc[0] == DRIVER.index[4 + link["window_length"] - 1]
    score = 1.0
    for role, power in (("target", 1), ("driver", -1)):
        chosen = [int(number) for number in link[f"{role}_components"].split(",")]
        mine = points[points["series"] == link[role]]
        rows = mine.pivot(index="time", columns="component", values="value").loc[
            best["time"], chosen
        ]
        distances = np.linalg.norm(rows - rows.iloc[0], axis=1)
        assert_allclose(distances, best[f"{role}_distance"])
        score *= (distances[1:].mean() / len(chosen)) ** power
    assert scores.loc[scores["chosen"], "moment_score"].item() == pytest.approx(score)


def test_the_units_and_the_order_of_the_pair_change_nothing():
    first = subspace_tables(DRIVER, TARGET, SMALL)["subspace_links"]
    second = subspace_tables(TARGET * 1e-200, 5e200 + DRIVER * 1e200, SMALL)["subspace_links"]
    pd.testing.assert_frame_equal(first, second[::-1].reset_index(drop=True))


def test_the_difference_setting_searches_the_changes():
    given = subspace_tables(DRIVER.diff(), TARGET.diff(), SMALL)["subspace_scores"]
    settings = SubspaceSettings(components=2, neighbours=3, difference=True)
    assert given.equals(subspace_tables(DRIVER, TARGET, settings)["subspace_scores"])


@pytest.mark.parametrize(
    "values",
    [
        np.sin(np.arange(140) * np.pi / 6),
        np.arange(140.0),
        np.arange(140) % 2,
        np.arange(140) == 70,
    ],
    ids=["sine", "line", "alternating", "spike"],
)
def test_a_series_without_noise_gets_finite_scores_and_no_link(values):
    exact = pd.Series(values, DRIVER.index, dtype=float, name="exact")
    tables = subspace_tables(exact, TARGET, SubspaceSettings(components=3, neighbours=3))
    assert np.isfinite(tables["subspace_scores"][["score", "moment_score", "lift"]]).all().all()
    assert not tables["subspace_links"]["linked"].any()


@pytest.mark.parametrize(
    ("driver", "settings", "message"),
    [
        (DRIVER.where(DRIVER.index.year < 2002), {}, "share 24 steps"),
        (DRIVER * 0, {}, "price does not vary"),
        (DRIVER.where(np.arange(140) % 2 == 0), {}, "Fill the gaps"),
        (DRIVER, {"window": 120}, "at most 111"),
        (DRIVER, {"window": 500}, "at most 111"),
        (DRIVER, {"neighbours": 90}, "Lower the neighbours"),
        (DRIVER, {"window": 24, "moment": 117}, "at most 116"),
    ],
)
def test_a_pair_that_cannot_be_searched_says_what_would_work(driver, settings, message):
    with pytest.raises(InputError, match=message):
        subspace_tables(driver, TARGET, SubspaceSettings(**settings))
