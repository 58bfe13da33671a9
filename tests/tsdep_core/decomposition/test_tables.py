import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.tsdep_core.ssa.twins import noise, rms, wave
from tsdep_core import InputError
from tsdep_core.decomposition.settings import DecompositionSettings
from tsdep_core.decomposition.tables import SPLITTERS, decompose

# Six weeks that start in mid-morning and cross the end of summer time.
HOURS = pd.date_range("2021-03-10 09:00", periods=1008, freq="h", tz="Australia/Melbourne")
MONTHS = pd.date_range("2000-01", periods=240, freq="MS")
PARTS = {"trend": 20 + np.arange(240) / 40, "cycle_12": wave(240, 12, 3), "noise": noise(240, 0.4)}
MONTHLY = pd.Series(sum(PARTS.values()), MONTHS, name="sales")


def run(series, *methods, **options):
    return decompose(series, DecompositionSettings(methods, **options))


def wide(result):
    return result.frames["components"].pivot(index="time", columns="component", values="value")


def periods(result):
    return sorted(result.frames["decompositions"]["period"].dropna())


@pytest.mark.parametrize("method", ["ssa", "stl", "mstl", "classical"])
def test_each_method_recovers_the_trend_and_the_cycle_with_their_shares(method):
    result = run(MONTHLY, method)
    found, summary = wide(result), result.frames["decompositions"].set_index("component")
    variances = pd.DataFrame(PARTS).var()
    assert_allclose(summary["share"][variances.index], variances / variances.sum(), atol=0.03)
    for name, part in PARTS.items():
        assert rms((found[name] - part).dropna()) < 0.25


@pytest.mark.parametrize("method", SPLITTERS)
def test_the_components_sum_to_the_series_and_noise_is_missing_in_its_gaps(method):
    series = pd.Series(5 + wave(400, 24) + noise(400, 0.3), HOURS[:400], name="load")
    series.iloc[[0, 1, 200, 201, 202, 399]] = np.nan
    result = run(series, method, **({"rank": 10} if "ssa" in method else {}))
    found = wide(result)
    complete = found.dropna()
    assert found.index.equals(series.index[2:-1])
    assert len(complete) > 300
    assert_allclose(complete.sum(axis=1), series[complete.index])
    assert found["noise"][series.isna()].isna().all()
    assert "3 of its 397 steps are missing" in result.notes[0]


def test_a_long_gap_is_bridged_by_the_cycle_and_makes_no_other():
    signal = 5 + np.arange(600) / 100 + wave(600, 12.6)
    series = pd.Series(signal + noise(600, 0.2), name="level")
    series[200:330] = np.nan
    result = run(series, rank=20)
    assert periods(result) == [pytest.approx(12.6, rel=0.01)]
    assert rms((wide(result).drop(columns="noise").sum(axis=1) - signal)[200:330]) < 0.15
    assert "130 of its 600 steps" in result.warnings[0]


def test_cycles_of_one_size_come_apart_and_the_note_says_how():
    waves = {"cycle_10": wave(300, 10), "cycle_15": wave(300, 15), "cycle_23": wave(300, 23)}
    result = run(pd.Series(5 + sum(waves.values()) + noise(300, 0.1), name="tide"), rank=10)
    assert "derivative SSA" in result.notes[0]
    assert rms(wide(result)[list(waves)].to_numpy() - pd.DataFrame(waves).to_numpy()) < 0.06


def test_folding_follows_the_local_clock_and_finds_whole_days_and_weeks():
    day = 3.0 * ((HOURS.hour > 8) & (HOURS.hour < 17))
    week = 1.0 * (HOURS.day_of_week > 4)
    found = wide(run(pd.Series(10 + day + week + noise(1008, 0.2), HOURS, name="load"), "ssa2d"))
    assert rms(found["cycle_24"] - (day - 1)) < 0.15
    assert rms(found["cycle_168"] - (week - 2 / 7)) < 0.15
    assert_allclose(found["trend"], 11 + 2 / 7, atol=0.15)


@pytest.mark.parametrize("values", [noise(1008), noise(1008).cumsum()])
def test_noise_has_no_cycles(values):
    assert periods(run(pd.Series(values, HOURS, name="noise"), "ssa", "ssa2d", rank=20)) == []


def test_the_spectrum_peaks_at_the_cycle_and_the_eigentriples_say_where_they_went():
    frames = run(MONTHLY, "ssa", rank=6).frames
    assert frames["spectra"].set_index("period")["power"].idxmax() == 12
    assert frames["eigentriples"]["component"][:3].tolist() == ["trend", "cycle_12", "cycle_12"]
    correlations = frames["w_correlations"].set_index(["eigentriple", "other"])["correlation"]
    assert correlations[1, 2] > 0.99
    assert abs(correlations[0, 1]) < 0.01


@pytest.mark.parametrize(
    ("index", "methods"),
    [
        (pd.RangeIndex(60), ["ssa"]),
        (MONTHS[:24], ["ssa"]),
        (MONTHS[:60], ["ssa", "stl"]),
        (HOURS[:170], ["ssa", "ssa2d", "stl"]),
        (HOURS[:340], ["ssa", "ssa2d", "mstl"]),
    ],
)
@pytest.mark.parametrize("level", [0.0, 7.0])
def test_by_default_the_methods_that_suit_run_and_a_constant_is_all_trend(index, methods, level):
    summary = run(pd.Series(level, index, name="flat"), rank=3).frames["decompositions"]
    assert summary["method"].unique().tolist() == methods
    assert summary["share"].isna().all()
    for bound in ("minimum", "maximum"):
        assert_allclose(summary[bound], level * (summary["kind"] == "trend"), atol=1e-9)


@pytest.mark.parametrize("steps", [3, 4, 5, 9, 20])
@pytest.mark.parametrize("unit", [1e-150, 1.0, 1e150])
def test_a_very_short_series_in_any_units_is_decomposed(steps, unit):
    series = pd.Series(unit * noise(steps), name="short")
    series[1:-1:4] = np.nan if steps > 3 else 0.0
    assert run(series).frames["decompositions"]["share"].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("series", "settings", "advice"),
    [
        (MONTHLY[:2], {}, "at least 3 values, and sales has 2"),
        (MONTHLY[:20], {"methods": ("stl",)}, "Give one with --period"),
        (MONTHLY, {"methods": ("ssa2d",)}, "Use --method ssa"),
        (MONTHLY, {"periods": (120,)}, "at most 119"),
        (MONTHLY, {"window": 240}, "from 2 to 239"),
        (MONTHLY, {"window": 12, "rank": 13}, "from 1 to 12"),
        (MONTHLY, {"methods": ("stl",), "window": 12}, "--window is for --method ssa"),
    ],
)
def test_what_cannot_work_is_refused_with_what_would(series, settings, advice):
    with pytest.raises(InputError, match=advice):
        decompose(series, DecompositionSettings(**settings))
