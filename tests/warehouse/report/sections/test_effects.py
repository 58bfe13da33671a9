"""The report's sizes, scenarios and anomalies, from tables whose every figure is known."""

from types import SimpleNamespace

import pytest

from tests.browser import check_layout, chromium, visit
from tests.warehouse.report.studies import HOURS, MARKUP, Reading, report_of, rows, whole_study
from warehouse.alignment.frequency import parse_frequency
from warehouse.report.effect_words import effect_sentence
from warehouse.report.words import Clock
from warehouse.storage.home import Home

SIZE = {
    "driver": "heat",
    "target": "load",
    "lasting": 51.2,
    "lasting_lower_95": 44.0,
    "lasting_upper_95": 58.0,
    "elasticity": None,
    "settles": True,
    "steps_held": 24,
    "half_steps": 2,
    "peak": 52.0,
    "peak_steps": 3,
    "shape": "straight",
    "driver_sd": 5.0,
}
CURVE = {"turning_point": 17.2, "below": 14, "slope_below": -49, "above": 24, "slope_above": 141}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "When heat stays 1 °C higher, load ends up about 51 MW higher (44 to 58), at least"),
        ({"driver_sd": 3000.0}, "stays 1,000 °C higher, load ends up about 51,000 MW higher"),
        ({"elasticity": 0.31}, "half of it within 2 days. That is 0.31% for each 1%."),
        ({"settles": False}, "after 24 days, and still moving"),
        ({"lasting": 2.0}, "is about 52 MW higher after 3 days, and that then fades"),
        ({"lasting_lower_95": -8.0}, "perhaps 51 MW higher, but the change could be −8 to 58 MW"),
        (CURVE | {"shape": "valley"}, "lowest with heat near 17 °C. Above 24 °C, each 1 °C more"),
        (CURVE | {"shape": "valley"}, "140 MW; below 14 °C, each 1 °C less adds about 49 MW"),
        (CURVE | {"shape": "bent"}, "140 MW of load; below that, it takes off about 49 MW"),
    ],
)
def test_each_kind_of_effect_has_its_sentence(changes, words):
    units = {"heat": "°C", "load": "MW"}
    results = SimpleNamespace(unit=units.get, clock=Clock(parse_frequency("daily")))
    assert words in effect_sentence(results, SimpleNamespace(**SIZE | changes)).replace("\xa0", " ")


@pytest.mark.parametrize(("on", "words"), [(1, "about 51 MW higher"), (0.9, "about 5.1 MW higher")])
def test_a_driver_that_is_on_or_off_is_told_as_switched_on(tmp_path, on, words):
    tables, size = whole_study("sale"), SIZE | {"driver": "sale", "target": "demand"}
    seen = tables["observations"]
    seen.loc[seen["series"] == "sale", "value"] = on * (seen["value"] > seen["value"].median())
    tables["effect_sizes"] = rows("priority", (1,), **size | {"driver_sd": 0.3})
    assert f"demand ends up {words}" in Reading(report_of(Home.at(tmp_path), tables)).text


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The driver's name is markup. It caused an anomaly, and the price's meter is stuck."""
    tables, pair = whole_study(MARKUP), {"driver": MARKUP, "target": "demand"}
    band = "response lower_95 upper_95"
    future = tables["forecasts"]
    tables |= {
        "effect_sizes": rows("priority", (1,), **SIZE | pair),
        "responses": rows(f"step {band}", (0, 0, 0, 0), (1, 9, 5, 13), (2, 50, 44, 56), **pair),
        "response_curves": rows(f"driver_value {band}", (0, 0, 0, 0), (2, 102, 88, 116), **pair),
        "scenario_forecasts": future.assign(
            scenario="hot", baseline=future["mean"] - 90, change=90
        ),
        "anomalies": rows(
            "series time value expected departure steps_before sigmas p_value kind cause",
            ("demand", HOURS[198], 1400, 1000, 400, 24, 8, 0.01, "driven", MARKUP),
            ("price", HOURS[198], 2, 1, 1, None, None, 0.001, "stuck", "price"),
            ("price", HOURS[199], 2, 0.5, 1.5, None, None, 0.001, "stuck", "price"),
        ),
        "attributions": rows(
            "source contribution share",
            *[(MARKUP, 380, 0.95), ("demand", 20, 0.05)],
            series="demand",
            time=HOURS[198],
        ),
    }
    return report_of(Home.at(tmp_path_factory.mktemp("effects")), tables)


def test_the_report_opens_with_anomalies_then_changes_then_the_forecast_then_sizes(report):
    text = Reading(report).text
    said = [
        "demand was 400 MW above what was expected",
        f"It is put down to {MARKUP} (380 MW).",
        "price is stuck at 2",
        "looks like a fault of the meter. 2 values are flagged",
        "Since the last run",
        "demand is forecast to",
        "hot: demand is 90 MW higher",
        "demand ends up about 51 MW higher",
    ]
    places = [text.index(each) for each in said]
    assert places == sorted(places)
    assert text.count("These are predictive relations") == 1


def test_a_link_gets_its_two_charts_and_names_stay_text(report):
    reading = Reading(report)
    assert {"The response, step by step", "The lasting response, by level"} <= set(
        reading.within("h4")
    )
    assert "b" not in {tag for tag, _ in reading.tags}


@pytest.mark.slow
def test_the_charts_are_drawn_and_fit_a_phone(report):
    with chromium() as browser, visit(browser, report) as page:
        check_layout(page)


@pytest.mark.parametrize(
    ("scored", "words"),
    [(24, "Nothing is unusual in the 24 new values."), (0, "No new values have arrived")],
)
def test_a_quiet_night_is_told_from_one_with_no_new_values(home, scored, words):
    tables = whole_study() | {"effect_models": rows("series steps_scored", ("demand", scored))}
    assert words in Reading(report_of(home, tables)).text
