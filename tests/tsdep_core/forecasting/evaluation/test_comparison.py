import numpy as np
import pandas as pd
import pytest

from tests.tsdep_core.forecasting.simulated import autoregression, driven
from tsdep_core.forecasting import compare_forecasts, error_by_window, forecast

KEY = ["model", "drivers", "driver_choice", "components", "window_length"]
QUICK = {"origins": 12, "refit_every": 6, "windows": [6]}


@pytest.fixture(scope="module")
def frame():
    return driven().assign(noise=np.random.default_rng(9).normal(size=160))


@pytest.fixture(scope="module")
def tables(frame):
    return compare_forecasts(frame, "y", 5, drivers=["noise"], windows=[6, 200])


def test_the_published_forecast_ignores_the_named_drivers_and_windows(frame, tables):
    published = tables["forecasts"].drop(columns="target").set_index("time").rename_axis(None)
    pd.testing.assert_frame_equal(published, forecast(frame, "y", 5))


def test_a_driver_helps_up_to_its_lag_and_no_further(tables):
    gains = tables["driver_gains"].query("driver == 'x'").set_index("step")
    best = 1 - 0.3 / np.hypot(1, 0.3)
    assert gains.loc[[1, 2, 3], "gain"].to_numpy() == pytest.approx(best, abs=0.1)
    assert gains.loc[[1, 2, 3], "helpful"].all()
    assert (gains.loc[[4, 5], "gain"] < 0.05).all()
    assert not tables["driver_gains"].query("driver == 'noise' and step.isna()")["helpful"].item()


def test_scores_follow_from_the_later_stretch_of_the_backtest(tables):
    rows = tables["backtests"]
    assert rows.query("~reported")["origin"].max() < rows.query("reported")["origin"].min()
    rows = rows.query("reported and model == 'combination' and driver_choice == 'selected'")
    chosen = tables["forecast_scores"].query("chosen")
    assert chosen["rmse"].item() == pytest.approx(
        ((rows.actual - rows.predicted) ** 2).mean() ** 0.5
    )
    assert chosen["drivers"].item() == "x"
    assert tables["forecast_scores"]["weight"].sum() == pytest.approx(1)
    assert not tables["forecast_scores"].duplicated(KEY).any()


def test_a_model_that_fails_is_recorded_as_failed_and_not_replaced(tables):
    failed = tables["forecast_scores"].query("status == 'failed'")
    assert set(failed["window_length"]) == {200}
    assert failed["note"].notna().all()
    assert "needs 400 values" in failed["note"].iloc[0]
    assert failed["rmse"].isna().all()
    assert 200 not in set(tables["backtests"]["window_length"].dropna())


@pytest.mark.parametrize("sliding", [None, 60])
def test_altering_values_after_an_origin_changes_nothing_predicted_from_it(sliding):
    frame = np.exp(driven(steps=120) / 3).set_index(pd.date_range("2000", periods=120, freq="MS"))
    frame.iloc[[50, 108, 109, 110], 0] = frame.iloc[[70, 109, 110], 1] = np.nan
    altered = frame.copy()
    altered.iloc[110:] = 1000 * np.random.default_rng(0).normal(size=(10, 2))
    before, after = (
        compare_forecasts(one, "y", 3, drivers=["x"], sliding=sliding, origins=24, refit_every=7)[
            "backtests"
        ].set_index([*KEY, "origin", "step"])["predicted"]
        for one in (frame, altered)
    )
    early = before.index.get_level_values("origin") <= frame.index[109]
    assert before[early].index.get_level_values("origin").max() == frame.index[109]
    assert before[early].index.get_level_values("model").nunique() == 15
    pd.testing.assert_series_equal(
        before[early], after.reindex(before.index)[early], check_exact=True
    )
    assert not np.allclose(before[~early], after.reindex(before.index)[~early])


def test_a_sliding_backtest_forgets_what_left_its_window():
    frame = driven(steps=120)
    altered = frame.copy()
    altered.iloc[:30] *= 50
    before, after = (
        compare_forecasts(one, "y", 2, sliding=40, **QUICK) for one in (frame, altered)
    )
    pd.testing.assert_frame_equal(before["backtests"], after["backtests"])


def test_flat_proportional_gappy_and_ended_drivers_do_not_stop_the_backtest():
    frame = driven(steps=120)
    steps = frame.index
    frame = frame.assign(
        flat=frame["x"].where(steps > 100, 1.0),
        double=2 * frame["x"],
        gappy=frame["x"].where(steps % 9 > 1),
        ended=frame["x"].where(steps < 90),
        late=frame["x"].where(steps > 105),
        empty=np.nan,
    )
    frame.loc[[40, 41, 110], "y"] = np.nan
    scores = compare_forecasts(frame, "y", 2, drivers=frame.columns.drop("y"), **QUICK)[
        "forecast_scores"
    ]
    # A flat driver has no components to link.
    assert (scores.query("components != 'linked'")["status"] == "ok").all()
    chosen = scores.query("chosen")
    assert chosen["gain"].item() > 0.3
    assert not {"x", "double"} <= set(chosen["drivers"].item().split(","))
    assert "ended" not in chosen["drivers"].item()


@pytest.mark.slow
def test_twenty_noise_series_cost_under_two_percent_and_are_rarely_called_helpful():
    ratios, helpful = [], []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        frame = pd.DataFrame({f"n{i}": autoregression(rng, 120) for i in range(21)})
        tables = compare_forecasts(
            frame, "n0", 2, drivers=frame.columns[1:], windows=[], refit_every=30
        )
        errors = (
            tables["forecast_scores"].query("model == 'combination'").set_index("driver_choice")
        )
        ratios.append(errors.loc["selected", "rmse"] / errors.loc["none", "rmse"])
        helpful += tables["driver_gains"].query("step.isna()")["helpful"].tolist()
    assert len(helpful) == 100
    assert np.mean(ratios) < 1.02
    assert np.mean(helpful) <= 0.05


def test_error_by_window_gives_all_components_the_error_of_the_whole_driver():
    table = error_by_window(driven(), "y", "x", 2, windows=[4], components=[range(4), [0]], rank=2)
    own, whole, every, first = table["rmse"]
    assert table["components"].fillna("").tolist() == ["", "", "0,1,2,3", "0"]
    assert every == pytest.approx(whole)
    assert len({own, whole, first}) == 3


@pytest.mark.parametrize("seed", range(3))
def test_on_a_short_series_failed_models_get_no_weight_and_intervals_never_narrow(seed):
    index = pd.date_range("2020", periods=14, freq="QS")
    frame = pd.DataFrame({"y": np.random.default_rng(seed).normal(size=14)}, index)
    tables = compare_forecasts(frame, "y", 4, windows=[])
    failed = tables["forecast_scores"].query("status == 'failed'")
    assert {"arima", "var"} <= set(failed["model"])
    assert failed["weight"].sum() == 0
    widths = tables["forecasts"].eval("upper_80 - lower_80")
    assert (np.diff(widths) > -1e-12).all()


def test_the_other_scale_is_tried_until_the_series_nears_zero():
    values = np.exp(0.2 * autoregression(np.random.default_rng(0), 120, 0.9))
    touching = np.where(np.arange(120) == 90, 0.0, values)
    positive, zero = (
        compare_forecasts(pd.DataFrame({"y": y}), "y", 2, origins=24, refit_every=4, windows=[])[
            "forecast_scores"
        ].set_index("model")
        for y in (values, touching)
    )
    errors = positive.loc[["regression", "regression_rescaled"], "rmse"]
    assert errors.nunique() == 2 and errors.max() < 1.1 * errors.min()
    assert zero.loc["regression_rescaled", "status"] == "failed"
    assert "too near to zero" in zero.loc["regression_rescaled", "note"]
    assert zero.loc["regression_rescaled", "weight"] == 0


def test_leaving_out_the_comparison_leaves_the_forecast_as_it_is(frame, tables):
    brief = compare_forecasts(frame, "y", 5, members_only=True)
    pd.testing.assert_frame_equal(brief["forecasts"], tables["forecasts"])
    assert brief["forecast_scores"].query("not chosen")["weight"].notna().all()
