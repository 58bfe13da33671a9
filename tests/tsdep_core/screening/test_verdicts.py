import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from tests import mechanisms
from tsdep_core import InputError, screen
from tsdep_core.screen_settings import ScreenSettings, SeriesSettings
from tsdep_core.screening import (
    Thresholds,
    build_panel,
    ccm_block,
    decide,
    factor_table,
    granger_block,
)
from tsdep_core.screening.thresholds import notable
from tsdep_core.stationarise import stationarise


def normal(count, steps=600, seed=0):
    return np.random.default_rng(seed).normal(size=(count, steps))


def verdicts(**columns):
    return screen(pd.DataFrame(columns)).set_index(["driver", "target"])


def panel_of(frame, **settings):
    chosen = SeriesSettings(**settings)
    series = {name: stationarise(frame[name], settings=chosen) for name in frame}
    return build_panel(series, ScreenSettings())


def blockwise(panel):
    """As a run does it: each block is decided from its own evidence, and the others' notable."""
    blocks = [panel.names[start : start + 2] for start in range(0, len(panel.names), 2)][::-1]
    parts = [granger_block(panel, block) | ccm_block(panel, block) for block in blocks]
    tables = {name: pd.concat([part[name] for part in parts]) for name in parts[0]}
    thresholds, decided = Thresholds.of(tables, 0.05), []
    for block, own in zip(blocks, parts, strict=True):
        evidence = {
            name: pd.concat([p[name] if p is own else notable(p[name], 0.05) for p in parts])
            for name in ("granger_evidence", "ccm_evidence")
        }
        decided.append(decide(panel, block, evidence, thresholds))
    dependencies = pd.concat(decided).sort_values(["driver", "target"], ignore_index=True)
    return tables | {"dependencies": dependencies}


def test_a_chain_and_a_fork_are_indirect_and_name_what_explains_them():
    a, b, c, d = normal(4)
    b += np.roll(a, 1)
    c -= np.roll(b, 2)
    d += np.roll(a, 4)
    table = verdicts(a=a, b=b, c=c, d=d)
    direct = table[table["verdict"] == "direct"]
    assert direct["lag"].to_dict() == {("a", "b"): 1, ("a", "d"): 4, ("b", "c"): 2}
    assert list(direct["sign"]) == [1, 1, -1]
    shares = [
        np.corrcoef(np.roll(x, k), y)[0, 1] ** 2 for x, k, y in [(a, 1, b), (a, 4, d), (b, 2, c)]
    ]
    assert list(direct["effect"]) == pytest.approx(shares, abs=0.03)
    assert tuple(table.loc[("a", "c"), ["verdict", "via", "lag"]]) == ("indirect", "b", 3)
    assert tuple(table.loc[("b", "d"), ["verdict", "via"]]) == ("indirect", "a")
    assert "higher b is followed by lower c 2 steps later" in table.loc[("b", "c"), "reason"]


def test_a_chain_stays_indirect_when_its_middle_starts_late():
    a, b, c = normal(3, 900)
    b += np.roll(a, 1)
    c += np.roll(b, 1)
    b[:400] = np.nan
    table = verdicts(a=a, b=b, c=c)
    assert table.loc[("b", "c"), "verdict"] == "direct"
    assert tuple(table.loc[("a", "c"), ["verdict", "via"]]) == ("indirect", "b")


def test_a_u_shaped_effect_is_direct_with_no_sign():
    x, y = normal(2)
    row = verdicts(x=x, y=y + np.abs(np.roll(x, 2))).loc[("x", "y")]
    assert (row["verdict"], row["lag"]) == ("direct", 2)
    assert pd.isna(row["sign"])


def test_heat_and_cold_both_raising_demand_is_found_though_the_season_is_removed():
    weather, noise = normal(2, 1100)
    warmth = weather + 6 * np.sin(2 * np.pi * np.arange(1100) / 365.25)
    frame = pd.DataFrame({"warmth": warmth, "demand": noise + 0.5 * np.abs(np.roll(warmth, 2))})
    row = screen(frame.set_axis(pd.date_range("2020", periods=1100))).iloc[1]
    assert (row["driver"], row["verdict"], row["lag"]) == ("warmth", "direct", 2)


def test_series_that_move_within_one_step_are_synchronous_both_ways():
    x, y = normal(2)
    table = verdicts(x=x, y=x + y)
    assert list(table["verdict"]) == ["synchronous"] * 2
    assert list(table["lag"]) == [0, 0]
    assert list(table["sign"]) == [1, 1]
    assert list(table["effect"]) == pytest.approx([0.5, 0.5], abs=0.07)
    assert table["oriented"].isna().all()


def test_skewed_shocks_orient_a_same_step_link_but_not_its_consequences():
    a, b, c = np.random.default_rng(0).exponential(size=(3, 800))
    b -= 0.8 * a
    c += 0.8 * b
    table = verdicts(a=a, b=b, c=c)
    assert (table["verdict"] == "synchronous").all()
    assert table["oriented"].dropna().to_dict() == {
        ("a", "b"): True,
        ("b", "a"): False,
        ("b", "c"): True,
        ("c", "b"): False,
    }
    assert table.loc[("a", "b"), "sign"] == -1
    assert "it runs from a" in table.loc[("b", "a"), "reason"]


def test_a_hidden_skewed_shock_orients_nothing():
    hidden, x, y = np.random.default_rng(1).exponential(size=(3, 800))
    assert verdicts(x=x + hidden, y=y + hidden)["oriented"].isna().all()


@pytest.mark.parametrize("knowledge", [{"exogenous": "x"}, {"impossible": [("y", "x")]}])
def test_what_the_user_rules_out_orients_a_same_step_link(knowledge):
    x, y = normal(2)
    table = screen(pd.DataFrame({"x": x, "y": x + y}), **knowledge)
    assert list(table["verdict"]) == ["synchronous", "untestable"]
    assert table["oriented"][0]
    assert "rules out the reverse" in table["reason"][0]


def following_a_factor(width=14, steps=600):
    own, factor = normal(width, steps), lfilter([1], [1, -0.8], normal(1, steps, seed=2)[0])
    own[1] += 0.6 * np.roll(own[0], 2)
    own[: width - 2] += factor
    return pd.DataFrame(own.T, columns=[f"s{number:02}" for number in range(width)])


def test_a_common_factor_explains_its_links_and_leaves_the_true_one():
    panel = panel_of(following_a_factor())
    table = blockwise(panel)["dependencies"]
    direct = table[table["verdict"] == "direct"]
    assert direct[["driver", "target", "lag"]].to_numpy().tolist() == [["s00", "s01", 2]]
    assert (table["via"] == "common factor").sum() > 60
    loadings = factor_table(panel).set_index("series")
    assert set(loadings["factor"]) == {1}
    assert (loadings["loading"][:12] > 0.5).all()
    assert (loadings["loading"][12:].abs() < 0.2).all()


def test_a_driver_of_many_series_that_is_in_the_study_keeps_its_links():
    values = normal(12)
    values[1:] += np.roll(values[0], 1)
    table = screen(pd.DataFrame(values.T))
    direct = table[table["verdict"] == "direct"]
    assert list(direct.loc[direct["driver"] == 0, "target"].sort_values()) == list(range(1, 12))
    assert len(direct) <= 12


def test_noise_in_the_measurements_leaves_no_reverse_link_and_no_shortcut():
    shocks, noise = normal(3, 6000), normal(3, 6000, seed=1)
    a = lfilter([1], [1, -0.9], shocks[0])
    b = np.roll(a, 1) + 0.5 * shocks[1]
    c = np.roll(b, 1) + 0.5 * shocks[2]
    table = verdicts(a=a + 0.6 * noise[0], b=b + 0.3 * noise[1], c=c)
    assert list(table.index[table["verdict"] == "direct"]) == [("a", "b"), ("b", "c")]
    assert table.loc[[("b", "a"), ("a", "c")], "granger_p"].max() < 1e-3
    assert tuple(table.loc[("a", "c"), ["verdict", "via"]]) == ("indirect", "b")


def test_a_series_that_only_clears_a_driver_of_its_noise_is_not_a_driver():
    signal, noise, error = normal(3, 1000)
    table = verdicts(gauge=signal + noise, drift=noise, y=np.roll(signal, 1) + error)
    assert table.loc[("gauge", "y"), "verdict"] == "direct"
    assert tuple(table.loc[("drift", "y"), ["verdict", "via"]]) == ("indirect", "gauge")


def test_a_weak_driver_beside_an_overwhelming_one_stays_direct():
    strong, weak, error = normal(3)
    table = verdicts(strong=strong, weak=weak, y=np.roll(20 * strong + 0.4 * weak, 1) + error)
    assert list(table.loc[[("strong", "y"), ("weak", "y")], "verdict"]) == ["direct"] * 2


def test_an_effect_that_is_spread_over_lags_adds_up():
    x, y = normal(2, 200, seed=3)
    row = verdicts(x=x, y=y + lfilter([0, *[0.2] * 6], [1], x)).loc[("x", "y")]
    assert (row["verdict"], row["sign"]) == ("direct", 1)
    assert "over the next steps" in row["reason"]


def test_none_says_what_the_pair_could_have_shown_and_that_is_so():
    short, long = (screen(pd.DataFrame(normal(2, steps).T)) for steps in (50, 2000))
    assert short["reason"][0].startswith("too short to tell")
    assert long["reason"][0].startswith("no evidence of a link")
    assert long["detectable_effect"][0] < 0.01 < 0.2 < short["detectable_effect"][0]
    share = screen(pd.DataFrame(normal(2, 200).T))["detectable_effect"][0]
    found = 0
    for seed in range(20):
        x, y = normal(2, 200, seed)
        y += np.sqrt(share / (1 - share)) * np.roll(x, 1)
        found += verdicts(x=x, y=y)["verdict"].iloc[0] == "direct"
    assert 12 <= found < 20


def test_the_reason_answers_a_textbook_test_that_disagrees():
    x, y = normal(2, 300)
    x[100], y[101] = 25, 25
    row = verdicts(x=x, y=y).loc[("x", "y")]
    assert row["verdict"] == "none"
    assert "p below 1e-9, but the evidence fades once outliers count for less" in row["reason"]
    x, y = np.zeros((2, 500))
    x[200], y[[40, 120, 203, 290, 410, 460]] = 1, 1
    row = verdicts(x=x, y=y).loc[("x", "y")]
    assert "test gives p below 1e-9, but it assumes independent errors" in row["reason"]
    x, y = normal(2, seed=2)
    row = verdicts(x=x, y=y + np.abs(np.roll(x, 2))).loc[("x", "y")]
    assert "they look only for a straight effect" in row["reason"]


def test_a_textbook_link_from_a_copy_of_the_driver_is_put_down_to_that_driver():
    x, noise, y = normal(3, 300, seed=74)
    y += 0.1 * sum(np.roll(x, lag) for lag in (1, 2, 3, 4, 4))
    table = verdicts(x=x, copy=x + 0.7 * noise, y=y)
    assert table.loc[[("x", "y"), ("copy", "y")], "verdict"].tolist() == ["direct", "none"]
    assert "fades once the other drivers of y are known" in table.loc[("copy", "y"), "reason"]


@pytest.mark.parametrize("events", [[200], [200, 340]])
def test_one_coincidence_of_rare_events_is_no_link(events):
    strike, outage = np.zeros((2, 500))
    strike[events], outage[[40, 120, 203, 290, 410, 460]] = 1, 1
    assert verdicts(strike=strike, outage=outage).loc[("strike", "outage"), "verdict"] == "none"


def test_rare_events_that_are_always_followed_are_a_link():
    strike, outage = np.zeros((2, 500))
    strike[[37, 117, 200, 287, 407]], outage[[40, 120, 203, 290, 410, 460]] = 1, 1
    row = verdicts(strike=strike, outage=outage).loc[("strike", "outage")]
    assert (row["verdict"], row["lag"]) == ("direct", 3)


def test_series_that_share_their_shocks_and_repeat_them_yearly_do_not_lead_each_other():
    frames = [mechanisms.yearly_echo(np.random.default_rng(seed))[0] for seed in range(12)]
    p_values = pd.concat([screen(frame)["granger_p"] for frame in frames])
    assert (p_values < 0.005).mean() < 0.01


def test_a_factor_that_three_series_feel_first_is_not_taken_for_their_links():
    factor = lfilter([1], [1, -0.7], normal(1, 601, seed=3)[0])
    values = normal(12, seed=4) + np.array([factor[1:]] * 3 + [factor[:-1]] * 9)
    table = screen(pd.DataFrame(values.T))
    assert (table["verdict"] == "direct").sum() == 0
    assert (table["via"] == "common factor").sum() >= 27


def test_impossible_pairs_and_other_targets_are_not_paid_for():
    frame = pd.DataFrame(normal(4).T, columns=list("abcd"))
    frame["b"] += 0.2 * frame["a"].shift(1, fill_value=0)
    every = screen(frame).iloc[0]
    fewer = screen(frame, impossible=[("b", "a"), ("c", "a"), ("d", "a")])
    only = screen(frame, targets=["b"])
    assert fewer["q_value"][0] == pytest.approx(every["q_value"] * 9 / 12)
    assert fewer["reason"][3] == "this link is declared impossible"
    assert list(only["target"]) == ["b"] * 3
    assert only["q_value"][0] == pytest.approx(every["q_value"] * 3 / 12)


def test_transform_and_detrend_reach_the_series_that_they_name():
    frame = pd.DataFrame(normal(2).T + 1, columns=["x", "y"])
    with pytest.raises(InputError, match="'y' cannot take its transform"):
        screen(frame, transform={"y": "log"})
    with pytest.raises(InputError, match="detrend names 'z'"):
        screen(frame, detrend={"z": "linear"})
    expected = blockwise(panel_of(frame, detrend="difference"))["dependencies"]
    pd.testing.assert_frame_equal(screen(frame, detrend="difference"), expected)
    assert not expected["granger_p"].equals(screen(frame)["granger_p"])


def test_a_link_that_stops_halfway_is_not_stable():
    x, steady, broken = normal(3)
    push = np.roll(x, 1)
    table = verdicts(x=x, steady=steady + push, broken=broken + push * (np.arange(600) < 300))
    assert table.loc[("x", "steady"), "stable"]
    assert table.loc[("x", "broken"), "verdict"] == "direct"
    assert not table.loc[("x", "broken"), "stable"]
    assert "only in the first half" in table.loc[("x", "broken"), "reason"]


def test_a_significant_but_tiny_link_is_marked_negligible():
    x, y = normal(2, 20_000)
    row = verdicts(x=x, y=y + 0.05 * np.roll(x, 1)).loc[("x", "y")]
    assert (row["verdict"], row["negligible"]) == ("direct", True)


def test_an_exogenous_series_is_never_a_target():
    x, y = normal(2)
    table = screen(pd.DataFrame({"x": x, "y": y + np.roll(x, 1)}), exogenous=["y"])
    assert list(table["verdict"]) == ["untestable", "none"]
    assert table["reason"][0] == "y is declared exogenous"


def test_a_link_that_only_cross_mapping_finds_is_coupled():
    frame, _ = mechanisms.tent_maps(np.random.default_rng(2))
    table = screen(frame[["a", "b"]])
    assert list(table["verdict"]) == ["coupled", "none"]
    assert table["ccm_p"][0] < 1e-4 < 0.05 < table["granger_p"][0]
    assert table["ccm_lead_p"][0] < 0.05
    assert "the trajectory of b recovers a" in table["reason"][0]


def test_two_sines_that_share_only_a_clock_are_not_linked():
    t = np.arange(1000) / 10
    x, y = 0.3 * normal(2, 1000)
    table = verdicts(x=x + np.sin(t) + 2 * np.sin(t / 2), y=y + np.sin(2 * t + 5))
    assert list(table["verdict"]) == ["none", "none"]


def test_a_wide_study_is_sieved_and_still_finds_its_links():
    values = normal(30, 300)
    values[10:15] += 0.6 * np.roll(values[:5], 2, axis=1)
    panel = panel_of(pd.DataFrame(values.T).rename(columns=str))
    tables = blockwise(panel)
    table = tables["dependencies"]
    clear = table[table["q_value"] < 1e-3]
    assert list(zip(clear["driver"], clear["target"], strict=True)) == [
        (str(n), str(n + 10)) for n in range(5)
    ]
    counts = tables["granger_tests"]["test"].value_counts()
    assert counts["sieve_conditional"] + counts["robust_conditional"] == 30 * 29
    assert counts["sieve_conditional"] > counts["robust_conditional"]


@pytest.mark.parametrize(
    "mechanism",
    [mechanisms.with_gaps, mechanisms.henon_chain, mechanisms.links_among_shared_shocks],
)
def test_the_blocks_of_a_flow_give_the_table_of_one_call(mechanism):
    frame, _ = mechanism(np.random.default_rng(0))
    panel = panel_of(frame)
    tables = blockwise(panel)
    pd.testing.assert_frame_equal(tables["dependencies"], screen(frame), check_exact=True)
    assert set(tables["granger_tests"]["test"]) == {
        "classical_f",
        "conditional_f",
        "robust_pairwise",
        "robust_conditional",
        "toda_yamamoto",
        "out_of_sample",
        "out_of_sample_mssa",
    }


def test_filled_values_are_not_counted_as_observations():
    frame = pd.DataFrame(normal(2).T, columns=["x", "y"])
    frame.iloc[10::10, 1] = np.nan
    counted = {}
    for fill in ("none", "autoregression"):
        evidence = granger_block(panel_of(frame, fill=fill), ["y"])["granger_evidence"]
        counted[fill] = evidence["observations"].item()
    assert counted["none"] < counted["autoregression"] <= frame["y"].count()


@pytest.mark.parametrize(
    "mechanism",
    [mechanisms.growing_seasonal, mechanisms.driven_counts, mechanisms.cointegrated],
)
def test_units_column_order_and_workers_change_no_verdict(mechanism):
    rng = np.random.default_rng(1)
    frame, _ = mechanism(rng)
    table = screen(frame, workers=1)
    pd.testing.assert_frame_equal(screen(frame.iloc[:, ::-1], workers=3), table, check_exact=True)
    rescaled = screen(frame * 10 ** rng.uniform(-3, 3, 5))
    pd.testing.assert_frame_equal(rescaled[["verdict", "lag"]], table[["verdict", "lag"]])
    assert np.allclose(rescaled["granger_p"], table["granger_p"], rtol=1e-2)


def test_column_labels_come_back_as_they_were_given():
    assert list(screen(pd.DataFrame(normal(2).T))["driver"]) == [0, 1]
