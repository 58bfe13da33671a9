import holidays
import numpy as np
import pandas as pd
import pytest

from tests.tsdep_core.forecasting.simulated import autoregression, driven
from tsdep_core import InputError, forecast

BOUNDS = ["lower_95", "lower_80", "mean", "upper_80", "upper_95"]


def assert_sound(result, horizon):
    values = result[BOUNDS].to_numpy()
    assert values.shape == (horizon, 5)
    assert np.isfinite(values).all()
    assert (np.diff(values, axis=1) >= 0).all()


def test_a_growing_season_is_continued_on_the_future_months():
    steps = np.arange(132)
    truth = 100 * np.exp(0.01 * steps + 0.2 * np.sin(2 * np.pi * steps / 12))
    index = pd.date_range("2010-01-01", periods=132, freq="MS")
    noisy = truth * np.exp(0.005 * np.random.default_rng(0).normal(size=132))
    result = forecast(pd.DataFrame({"y": noisy}, index)[:120], "y", 12)
    assert result.index.equals(index[120:])
    assert result["mean"].to_numpy() == pytest.approx(truth[120:], rel=0.015)
    assert_sound(result, 12)


def test_a_season_is_found_without_a_calendar():
    rng = np.random.default_rng(0)
    truth = np.resize(rng.normal(size=17), 187)
    result = forecast(pd.DataFrame({"y": truth[:170] + 0.1 * rng.normal(size=170)}), "y", 17)
    assert result["mean"].to_numpy() == pytest.approx(truth[170:], abs=0.15)


def test_a_leading_driver_is_used_whatever_the_units_and_the_column_order():
    frame = driven(noise=0.05).assign(z=np.random.default_rng(1).normal(size=160))
    result = forecast(frame, "y", 3)
    assert result["mean"].to_numpy() == pytest.approx(frame["x"].to_numpy()[-3:], abs=0.12)
    rescaled = forecast(frame[["z", "y", "x"]] * [1e-9, 1e12, 5], "y", 3)
    assert rescaled[BOUNDS].to_numpy() / 1e12 == pytest.approx(result[BOUNDS].to_numpy(), abs=0.01)


def test_a_drivers_future_is_used_only_when_it_is_declared_known():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=124)})
    frame["y"] = (2 * frame["x"] + 0.05 * rng.normal(size=124))[:120]
    known = forecast(frame, "y", 4, known=["x"])
    assert known["mean"].to_numpy() == pytest.approx(2 * frame["x"].to_numpy()[120:], abs=0.15)
    pd.testing.assert_frame_equal(forecast(frame, "y", 4), forecast(frame[:120], "y", 4))


def test_a_known_driver_without_its_future_is_reported():
    notes = forecast(driven(steps=20), "y", 4, known=["x"]).attrs["notes"]
    assert notes == [
        "x has values for 0 of the 4 steps ahead, so it is not treated as known in advance"
    ]


def test_a_coming_holiday_lowers_the_forecast():
    index = pd.date_range("2021-01-01", "2023-12-31", freq="D")
    closed = np.isin(index.date, list(holidays.France(years=range(2021, 2024))))
    values = 100 - 50 * closed + np.random.default_rng(0).normal(size=len(index))
    frame = pd.DataFrame({"y": values}, index)[:"2023-12-23"]
    result = forecast(frame, "y", 3, holidays="FR")["mean"]
    assert result["2023-12-25"] == pytest.approx(50, abs=3)
    assert result["2023-12-24"] > 95


def test_series_that_are_never_selected_change_nothing():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"y": autoregression(rng, 40)})
    wider = frame.assign(flat=1.0, empty=np.nan, line=np.arange(40.0))
    pd.testing.assert_frame_equal(forecast(frame, "y", 2), forecast(wider, "y", 2))


AWKWARD = {
    "shortest": np.array([3.0, 1, 4, 1, 5, 9, 2, 6]),
    "sparse": np.where(np.arange(60) % 7 == 0, np.arange(60.0) ** 0.5, np.nan),
    "one spike": np.r_[np.zeros(30), 1e9, np.zeros(9)],
    "flat, then not": np.r_[np.ones(36), 2, 5, 3, 4],
    "long late gap": np.r_[np.sin(np.arange(20.0)), np.full(300, np.nan), 1],
    "huge": 1e200 * np.cos(np.arange(30.0) ** 2),
    "tiny": 1e-200 * np.cos(np.arange(30.0) ** 2),
    "explosive": 3.0 ** np.arange(40),
    "positive, then not": np.r_[np.exp(np.arange(30) / 9), -5, 0, 3],
}


@pytest.mark.parametrize("values", AWKWARD.values(), ids=AWKWARD)
def test_an_awkward_series_gets_finite_ordered_bounds(values):
    index = pd.date_range("2000-01-01", periods=len(values), freq="MS")
    assert_sound(forecast(pd.DataFrame({"y": values, "x": values[::-1]}, index), "y", 12), 12)


@pytest.mark.parametrize("slope", [0, 2])
def test_a_constant_or_a_line_is_continued(slope):
    result = forecast(pd.DataFrame({"y": -7.0 + slope * np.arange(40)}), "y", 3)
    assert result["mean"].to_numpy() == pytest.approx(-7 + slope * np.arange(40, 43), rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "target", "horizon", "options", "message"),
    [
        (30, "yy", 1, {}, "Did you mean 'y'"),
        (7, "y", 1, {}, "at least 8"),
        (30, "y", 0, {}, "horizon"),
        (30, "y", 1.5, {}, "horizon"),
        (30, "y", 10_001, {}, "horizon"),
        (30, "y", 1, {"known": ["w"]}, "no series named 'w'"),
        (30, "y", 1, {"sliding": 2}, "at least 8"),
        (30, "y", 1, {"holidays": "nowhere"}, "No public holidays"),
    ],
)
def test_bad_input_is_refused_with_its_cause(rows, target, horizon, options, message):
    with pytest.raises(InputError, match=message):
        forecast(driven(steps=rows), target, horizon, **options)


def test_a_season_of_two_steps_is_continued():
    times = pd.date_range("2021-01-04", periods=150, freq="12h")
    values = np.tile([10, 20], 75) + 0.1 * np.random.default_rng(0).normal(size=150)
    ahead = forecast(pd.DataFrame({"y": values}, times), "y", 4)
    assert ahead["mean"].to_numpy() == pytest.approx([10, 20, 10, 20], abs=0.3)
