"""Tables of made-up studies, whose every figure is known, and the text of their reports."""

from html.parser import HTMLParser
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd

from tests.warehouse.homes import commit_run
from warehouse.report import write_report

MARKUP, CYRILLIC = "</script><b>", "Погрузка нефти, т"
HOURS = pd.date_range("2024-03-01", periods=203, freq="h", tz="Europe/Berlin")
HORIZON, LAG = 3, 2


def rows(columns, *values, **constants):
    return pd.DataFrame(list(values), columns=columns.split()).assign(**constants)


def screened(values, links=(), frequency="hourly"):
    """The tables of a run with no forecast. `links` are (driver, target, effect)."""
    effects = {(driver, target): effect for driver, target, effect in links}
    direct = {"verdict": "direct", "lag": LAG, "sign": 1, "q_value": 1e-5, "stable": True}
    pairs = permutations(values, 2) if len(values.columns) < 50 else effects
    dependencies = [
        {"driver": driver, "target": target, "verdict": "none", "reason": "no evidence"}
        | (direct | {"effect": effects[driver, target]} if (driver, target) in effects else {})
        for driver, target in pairs
    ]
    long = values.rename_axis("time").reset_index().melt("time", var_name="series")
    return {
        "series": pd.DataFrame(
            {"series": values.columns, "steps": len(values), "missing": values.isna().sum().array}
        ).assign(frequency=frequency, unit="MW", transform="removed daily season"),
        "observations": long.assign(stationary_value=long["value"]),
        "dependencies": pd.DataFrame(dependencies),
    }


def noise(names, index=HOURS[:-HORIZON]):
    values = np.random.default_rng(0).normal(size=(len(index), len(names)))
    return pd.DataFrame(values, index=index, columns=names)


def whole_study(driver="temperature", target="demand"):
    """Every table that the report reads. The driver leads the target by two hours."""
    values = noise([driver, target, "price"])
    values[target] = 1000 + 50 * values[driver].shift(LAG).fillna(0) + 10 * values[target]
    values.iloc[40:60, 2] = values.iloc[100, 2] = np.nan
    tables = screened(values, [(driver, target, 0.25)])
    pairs = tables["dependencies"]
    indirect = (pairs["driver"] == "price") & (pairs["target"] == target)
    pairs.loc[indirect, ["verdict", "via"]] = ["indirect", driver]
    return (
        tables
        | _forecast(driver, target)
        | _cross_maps(driver, target)
        | _subspaces(driver, target)
        | decomposed(target)
    )


def _forecast(driver, target):
    ends = {"lower_95": 900, "lower_80": 950, "upper_80": 1150, "upper_95": 1200}
    future = pd.DataFrame({"time": HOURS[-HORIZON:], "mean": [1000.0, 1020.0, 1070.0]})
    future = future.assign(target=target, steps_ahead=[1, 2, 3], **ends)
    by_window = [
        ("mssa", used, choice, parts, window, 60.0 - window, None, False)
        for window in (4, 8)
        for used, choice, parts in (
            ("", "none", None),
            (driver, "named", None),
            (driver, "named", "leading"),
        )
    ]
    return {
        "forecasts": future,
        "published_forecasts": future.assign(actual=[1010, 1300, None], error=[10, 280, None]),
        "published_scores": rows("target forecasts rmse coverage_80", (target, 2, 198.1, 0.5)),
        "forecast_scores": rows(
            "model drivers driver_choice components window_length rmse weight chosen",
            ("combination", driver, "selected", None, None, 44.0, None, True),
            ("seasonal_naive", "", "none", None, None, 80.0, 0.1, False),
            ("regression", driver, "selected", None, None, 45.0, 0.9, False),
            *by_window,
            target=target,
            status="ok",
        ),
        "driver_gains": rows(
            "step gain helpful",
            *[(None, 0.12, True), (1, 0.3, True), (2, 0.2, True), (3, -0.01, False)],
            driver=driver,
            target=target,
            p_value=0.002,
            rmse_without=50.0,
            rmse_with=44.0,
        ),
    }


def _cross_maps(driver, target):
    growth = [
        (*pair, size, skill * size / 200)
        for pair, skill in (((driver, target), 0.8), ((target, driver), 0.05))
        for size in (20, 80, 200)
    ]
    scan = [(lag, 0.8 - 0.1 * abs(lag - LAG)) for lag in range(-2, 8)]
    return {
        "ccm_lags": rows("lag skill", *scan, driver=driver, target=target),
        "ccm_convergence": rows(
            "driver target library_size skill", *growth, surrogate_lower=-0.1, surrogate_upper=0.1
        ),
    }


def _subspaces(driver, target):
    pair = {"driver": driver, "target": target}
    sets = [",".join(each) for size in range(1, 6) for each in combinations("01234", size)]
    cells = [(a, b, 1 + (a == b), a == b == "0,1") for a, b in product(sets, sets)]
    parts = list(product((driver, target), range(5)))
    points = [
        (series, component, time, np.sin(place / 3 + component))
        for series, component in parts
        for place, time in enumerate(HOURS[:40])
    ]
    return {
        "subspace_links": rows(
            "driver_components target_components driver_description target_description time",
            ("0,1", "0,1", "24-hour cycle", "24-hour cycle", HOURS[5]),
            **pair | {"p_value": 0.004, "linked": True},
        ),
        "subspace_scores": rows("driver_components target_components lift chosen", *cells, **pair),
        "subspace_components": rows("series component", *parts, description="cycle", **pair),
        "subspace_projections": rows("series component time value", *points, **pair),
        "subspace_neighbours": rows(
            "neighbour time", *enumerate(HOURS[[5, 24, 25, 6]]), space="best", **pair
        ),
    }


def decomposed(series, index=HOURS[:-HORIZON]):
    steps = np.arange(len(index))
    parts = {"trend": steps / 10, "cycle_24": np.sin(steps * np.pi / 12), "noise": np.cos(steps**2)}
    named = {"series": series, "method": "ssa"}
    return {
        "decompositions": rows(
            "component kind period share",
            ("trend", "trend", None, 0.6),
            ("cycle_24", "cycle", 24.0, 0.3),
            ("noise", "noise", None, 0.1),
            **named | {"minimum": -1.0, "maximum": 1.0, "settings": "window 96"},
        ),
        "components": pd.DataFrame(parts | {"time": index})
        .melt("time", var_name="component")
        .assign(**named),
        "spectra": rows("period power", (2.0, 0.1), (24.0, 500.0), (100.0, 2.0), series=series),
        "w_correlations": rows(
            "eigentriple other correlation",
            *[(a, b, float(a == b)) for a, b in product(range(4), repeat=2)],
            **named,
        ),
    }


def report_of(home, tables, study="power"):
    commit_run(home, study, **tables)
    return write_report(home, study)


class Reading(HTMLParser):
    """What a report says, without its styles and script."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.pieces = [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(text for _, text in self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if data.strip() and self.tags[-1][0] not in ("style", "script"):
            self.pieces.append((self.tags[-1][0], data))

    def within(self, tag):
        return [text for where, text in self.pieces if where == tag]

    def paths(self, style):
        return [found["d"] for tag, found in self.tags if found.get("class") == style]
