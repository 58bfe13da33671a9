"""Per target: the forecast, the models ranked, and what each driver adds."""

from typing import Any

import numpy as np

from tsdep_core.stats.circular import shortest_turn
from warehouse.report.blocks import (
    Block,
    Card,
    Cell,
    Figure,
    Finding,
    Section,
    Table,
    anchor,
    capped,
)
from warehouse.report.drawing.axes import number_axis, time_axis
from warehouse.report.drawing.charts import Chart
from warehouse.report.results import Results, Rows
from warehouse.report.sections.window_errors import window_figures
from warehouse.report.words import ABSENT, chance, digits_to_tell_apart, joined, number, percent

MAX_DETAILED = 20
ON_FIRST_SCREEN = 2
MAX_DRIVERS_DRAWN = 4
HORIZONS_OF_HISTORY, MIN_HISTORY = 5, 48
ENDS = ("mean", "lower_80", "upper_80", "lower_95", "upper_95")
LINE_STYLES = ("orange", "blue dashed", "green dotted", "ink bold")
MODELS = {
    "combination": "Combination",
    "seasonal_naive": "Repeat the past",
    "ets": "Exponential smoothing",
    "arima": "ARIMA",
    "ssa_recurrent": "SSA, recurrent",
    "ssa_vector": "SSA, vector",
    "regression": "Regression",
    "regression_rescaled": "Regression, other scale",
    "var": "VAR",
    "var_rescaled": "VAR, other scale",
    "similar_days": "Similar days",
    "similar_states": "Similar states",
    "recent_days": "Recent days",
    "recent_days_rescaled": "Recent days, other scale",
    "recent_cycles": "Recent cycles",
    "boosting": "Gradient boosting",
    "boosting_plain": "Gradient boosting, plain",
    "pretrained": "Pretrained model",
    "pls": "PLS",
    "smap": "S-map",
    "mssa": "MSSA",
}


def target_names(results: Results) -> list[str]:
    rows = results.rows(
        """SELECT target FROM (SELECT DISTINCT study, target FROM forecasts)
        LEFT JOIN dependencies USING (study, target) WHERE study = {study}
        GROUP BY target ORDER BY max(effect) FILTER (verdict = 'direct') DESC NULLS LAST, target"""
    )
    return [row.target for row in rows]


def forecasts_section(results: Results, names: list[str]) -> tuple[Section, list[Finding]]:
    if not names:
        why = (
            "This run made no forecast. To get one, name a series with --target, or under "
            "[forecast] in the study file."
        )
        return Section("forecasts", "Forecasts", [why]), []
    shown = names[: results.affordable(MAX_DETAILED)]
    made = [_target(results, name, name not in shown[:ON_FIRST_SCREEN]) for name in shown]
    cap = capped(len(shown), len(names), "targets", "those with the strongest drivers")
    return Section("forecasts", "Forecasts", cap, cards=[card for card, _ in made]), [
        finding for _, finding in made[:ON_FIRST_SCREEN]
    ]


def _target(results: Results, name: str, introduce: bool) -> tuple[Card, Finding]:
    future = results.rows(
        """SELECT local_time, step, mean, lower_80, upper_80, lower_95, upper_95, circular
        FROM forecasts WHERE study = {study} AND target = {target} ORDER BY steps_ahead""",
        target=name,
    )
    scores = results.rows(
        """SELECT model, drivers, driver_choice, components, rmse, weight, chosen, status, note
        FROM forecast_scores
        WHERE study = {study} AND target = {target}
          AND (weight IS NOT NULL OR chosen OR model = 'combination'
               OR status = 'failed' AND driver_choice <> 'named')
        ORDER BY rmse NULLS LAST, chosen DESC, model""",
        target=name,
    )
    clock, unit, last = results.clock, results.unit(name), future[-1]
    digits = digits_to_tell_apart(future[0].lower_80, future[0].upper_80)
    when = clock.moment(last.local_time, last.step)
    final = number(last.mean, unit, digits=digits)
    headline, likely = f"{name} is forecast at {final} for {when}", []
    if len(future) > 1 and last.circular is None:
        means = [row.mean for row in future]
        average = number(float(np.mean(means)), unit, digits=digits)
        headline = f"{name} is forecast to average {average} over the next {clock.span(len(means))}"
        likely.append(f"It ends at {final} ({when}).")
    if last.lower_80 is not None:
        ends = f"{number(last.lower_80, digits=digits)} and "
        ends += number(last.upper_80, unit, digits=digits)
        ends += ", going clockwise" * (last.circular is not None)
        likely.append(f"That value has four chances in five of falling between {ends}.")
    detail = " ".join(likely + _accuracy(scores, unit) + _unlinked_gains(results, name))
    blocks = [
        _forecast_figure(results, name, future),
        _forecast_table(results, name, future, digits),
        *([_ranking(results, scores, unit)] if scores else []),
        *_gains(results, name),
        *window_figures(results, name),
    ]
    remarks = _coverage(results, name)
    remarks += [f"Note: {row.note}." for row in scores if row.chosen and row.note]
    # The first screen, just above, has the first targets' sentences.
    paragraphs = [f"{headline}. {detail}"] * introduce + _track_record(results, name) + remarks
    place = anchor("target", name)
    card = Card(
        place, name, f"the next {clock.span(len(future)).removeprefix('1 ')}", paragraphs, blocks
    )
    return card, Finding(headline, detail, place)


def _accuracy(scores: Rows, unit: str | None) -> list[str]:
    error = next((row.rmse for row in scores if row.chosen), None)
    if error is None:
        return []
    text = f"Tried on the past, the forecast was typically off by {number(error, unit)}"
    if naive := next((row.rmse for row in scores if row.model == "seasonal_naive"), None):
        change = error / naive - 1
        size = f"{percent(abs(change))} {'more' if change > 0 else 'less'} than"
        text += f", {size if abs(change) >= 0.005 else 'the same as'} by repeating the past"
    return [f"{text}."]


def _unlinked_gains(results: Results, name: str) -> list[str]:
    """The drivers whose gain no link's sentence gives, such as those known in advance."""
    rows = results.rows(
        """SELECT driver, gain
        FROM driver_gains LEFT JOIN dependencies USING (study, driver, target)
        WHERE study = {study} AND target = {target} AND step IS NULL AND helpful
          AND coalesce(verdict, 'none') NOT IN ('direct', 'coupled')
        ORDER BY gain DESC""",
        target=name,
    )
    gains = [f"{row.driver} (by {percent(row.gain)})" for row in rows]
    return [f"Though no direct link shows, the error is cut by using {joined(gains, 2)}."] * bool(
        gains
    )


def _coverage(results: Results, name: str) -> list[str]:
    rows = results.rows(
        """SELECT share_below FROM quantile_scores
        WHERE study = {study} AND target = {target} AND quantile IN (0.1, 0.9) ORDER BY quantile""",
        target=name,
    )
    if len(rows) < 2:
        return []
    inside = percent(rows[1].share_below - rows[0].share_below)
    return [f"Tried on the past, the 80% range held {inside} of the values."]


def _track_record(results: Results, name: str) -> list[str]:
    rows = results.rows(
        """SELECT forecasts, rmse, coverage_80 FROM published_scores
        WHERE study = {study} AND target = {target}""",
        target=name,
    )
    return [
        f"Of the values that earlier runs forecast, {row.forecasts:,} can now be checked: the "
        f"typical error was {number(row.rmse, results.unit(name))}, and "
        f"{percent(row.coverage_80)} fell within the 80% range."
        for row in rows
    ]


def _forecast_figure(results: Results, name: str, rows: Rows) -> Figure:
    future, past = results.columns_of(rows), results.observations(name)
    recent = slice(-max(HORIZONS_OF_HISTORY * len(future), MIN_HISTORY), None)
    times, values, ahead = past.times[recent], past["value"][recent], future.times
    ends = {end: future[end] for end in ENDS}
    if period := rows[0].circular:
        # Drawn about the forecast's own direction, so that nothing jumps at north.
        middle = np.unwrap(ends["mean"], period=period)
        values = middle[0] + shortest_turn(values - middle[0], period)
        ends = {end: middle + shortest_turn(each - middle, period) for end, each in ends.items()}
    chart = Chart(
        time_axis(results.clock, times, ahead),
        number_axis(results.label(name), values, *ends.values()),
        "tall",
    )
    chart.line(times, values, "ink", "Actual")
    # A fan opens from the last value, where one step alone would be a bar.
    start = slice(-1, None) if len(future) > 1 else slice(0)
    fan = {end: np.r_[values[start], each] for end, each in ends.items()}
    ahead = np.r_[times[start], ahead]
    chart.band(ahead, fan["lower_95"], fan["upper_95"], "blue faint", "95% range")
    chart.band(ahead, fan["lower_80"], fan["upper_80"], "blue", "80% range")
    (chart.line if len(future) > 1 else chart.dots)(ahead, fan["mean"], "blue bold", "Forecast")
    return Figure("Recent history and forecast", [chart], [past.sql, rows.sql], width="full")


def _forecast_table(results: Results, name: str, future: Rows, digits: int) -> Table:
    rows = [
        [
            Cell(results.clock.moment(row.local_time, row.step), order),
            Cell(number(row.mean, digits=digits), row.mean),
            _range(row.lower_80, row.upper_80, digits),
            _range(row.lower_95, row.upper_95, digits),
        ]
        for order, row in enumerate(future)
    ]
    headings = ["When", "Forecast", "80% range", "95% range"]
    return Table(f"The forecast of {results.label(name)}", headings, rows, future.sql, width="half")


def _range(lower: float | None, upper: float | None, digits: int) -> Cell:
    if lower is None:
        return Cell(ABSENT)
    return Cell(f"{number(lower, digits=digits)} to {number(upper, digits=digits)}", lower)


def _ranking(results: Results, scores: Rows, unit: str | None) -> Table:
    worst = max((row.rmse or 0 for row in scores), default=0)
    rows = [
        [
            Cell(MODELS.get(row.model, row.model)),
            Cell(_inputs(results, row) + f"; failed: {row.note}" * (row.status == "failed")),
            Cell(number(row.rmse), row.rmse, bar=row.rmse / worst if row.rmse else None),
            Cell(percent(row.weight), row.weight),
        ]
        for row in scores
    ]
    return Table(
        "The models, best first",
        ["Model", "Uses", f"Error ({unit})" if unit else "Error", "Weight"],
        rows,
        scores.sql,
        "Each model forecast past dates from earlier data alone; its typical error is the root "
        "mean square of its misses. The forecast, in bold, combines them by these weights.",
        "half",
        marked=next((place for place, row in enumerate(scores) if row.chosen), None),
    )


def _inputs(results: Results, row: Any) -> str:
    if row.driver_choice == "none":
        return "own past"
    drivers = row.drivers or "drivers, at times"
    # A name may itself hold a comma.
    if set(names := drivers.split(",")) <= results.series.keys():
        drivers = joined(names, 2)
    if row.driver_choice == "curves":
        return f"{drivers}, with curves for those known ahead"
    if row.driver_choice == "indexed":
        return f"leading indexes, led by {drivers}" if row.drivers else "leading indexes, at times"
    return f"{row.components} parts of {drivers}" if row.components else drivers


def _gains(results: Results, name: str) -> list[Block]:
    gains = results.rows(
        """SELECT driver, step, rmse_without, rmse_with, gain, p_value, helpful FROM driver_gains
        WHERE study = {study} AND target = {target} AND step IS NULL
        ORDER BY gain DESC NULLS LAST, driver""",
        target=name,
    )
    if not gains:
        return []
    unit = f" ({results.unit(name)})" if results.unit(name) else ""
    table = Table(
        "What each driver adds",
        ["Driver", f"Error without{unit}", "With", "Gain", "Proven"],
        [
            [
                Cell(row.driver),
                Cell(number(row.rmse_without), row.rmse_without),
                Cell(number(row.rmse_with), row.rmse_with),
                Cell(percent(row.gain), row.gain),
                Cell(f"{'yes' if row.helpful else 'no'} ({_p_equals(row.p_value)})"),
            ]
            for row in gains
        ],
        gains.sql,
        "The regression model, run without the driver and with it. A gain is proven when luck "
        "alone would rarely give it.",
        "half",
    )
    return [table, *_gain_by_step(results, name, [row.driver for row in gains])]


def _p_equals(p_value: float | None) -> str:
    """With spaces that do not break, for a narrow column."""
    text = chance(p_value)
    return (f"p {text}" if text.startswith("<") else f"p = {text}").replace(" ", "\N{NBSP}")


def _gain_by_step(results: Results, name: str, drivers: list[str]) -> list[Figure]:
    curves = {
        driver: results.columns(
            """SELECT step, 100 * gain AS gain FROM driver_gains
            WHERE study = {study} AND target = {target} AND driver = {driver} AND step IS NOT NULL
            ORDER BY step""",
            target=name,
            driver=driver,
        )
        for driver in drivers[:MAX_DRIVERS_DRAWN]
    }
    steps = curves[drivers[0]]["step"]
    if len(steps) < 2:
        return []
    unit, size = results.clock.unit
    chart = Chart(
        number_axis(f"{unit.capitalize()}s ahead", steps * size, margin=0.02, whole=True),
        number_axis("Error removed", [0], *(each["gain"] for each in curves.values()), suffix="%"),
    ).level(0)
    for (driver, curve), style in zip(curves.items(), LINE_STYLES, strict=False):
        chart.line(curve["step"] * size, curve["gain"], style, driver)
    caption = "Above zero, the driver makes the forecast better at that distance."
    caption += f" These are the best {len(curves)} drivers." * (len(drivers) > len(curves))
    sql = [curve.sql for curve in curves.values()]
    return [Figure("How far ahead a driver helps", [chart], sql, caption)]
