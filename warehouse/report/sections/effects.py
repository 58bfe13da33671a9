"""How much each link moves its target, and what the study's scenarios do to the forecasts."""

from typing import Any

import numpy as np

from warehouse.report.blocks import Card, Cell, Figure, Section, Table, anchor
from warehouse.report.drawing.axes import number_axis, time_axis
from warehouse.report.drawing.charts import Chart
from warehouse.report.effect_words import (
    about,
    driver_step,
    effect_sentence,
    read_sizes,
    scenario_findings,
)
from warehouse.report.results import Results

MAX_TARGETS_DRAWN = 6
MAX_SENTENCES = 20


def effect_figures(results: Results, driver: str, target: str) -> list[Figure]:
    """A link's two charts: its response step by step, and its curve."""
    if (size := read_sizes(results).get((driver, target))) is None:
        return []
    return [_response(results, size), _curve(results, size)]


def effects_section(results: Results) -> Section | None:
    """Every link and chain in a sentence, and a card for each scenario."""
    sizes = list(read_sizes(results).values())
    cards = _scenario_cards(results)
    if not sizes and not cards:
        return None
    rows = [
        [
            Cell(row.driver),
            Cell(row.target),
            Cell(row.via or ""),
            Cell(effect_sentence(results, row)),
        ]
        for row in sizes
    ]
    query = results.rows("SELECT * FROM effect_sizes WHERE study = {study}").sql
    caption = "Ranges in brackets are 95% intervals. Each effect includes every chain of links."
    headings = ["Driver", "Target", "Through", "Effect"]
    table = Table("How much", headings, rows, query, caption, searchable=len(rows) > 10)
    return Section("effects", "Effects", tables=[table] * bool(rows), cards=cards)


def _response(results: Results, size: Any) -> Figure:
    rows = results.columns(
        """SELECT step, response, lower_95, upper_95, response_when_low, response_when_high
        FROM responses WHERE study = {study} AND driver = {driver} AND target = {target}
        ORDER BY step""",
        driver=size.driver,
        target=size.target,
    )
    (unit, length), rise = results.clock.unit, driver_step(results, size)
    steps = rows["step"] * length
    middle, lower, upper, low, high = (rise * each for each in list(rows.arrays.values())[1:])
    chart = Chart(
        number_axis(
            f"{unit.capitalize()}s after the surprise", steps, margin=0, whole=True, most=8
        ),
        number_axis(f"Change in {results.label(size.target)}", [0], lower, upper, low, high),
    )
    curved = size.shape != "straight"
    chart.level(0).band(steps, lower, upper, "blue", "95% interval")
    chart.line(steps, middle, "blue bold", "On average" if curved else "")
    chart.line(steps, high, "orange", f"When {size.driver} is high")
    chart.line(steps, low, "green dashed", f"When {size.driver} is low")
    caption = (
        f"What follows when {size.driver} is once {about(rise, results.unit(size.driver))} higher "
        "than expected, and then takes its usual course."
    )
    return Figure("The response, step by step", [chart], [rows.sql], caption)


def _curve(results: Results, size: Any) -> Figure:
    rows = results.columns(
        """SELECT driver_value, response, lower_95, upper_95 FROM response_curves
        WHERE study = {study} AND driver = {driver} AND target = {target} ORDER BY driver_value""",
        driver=size.driver,
        target=size.target,
    )
    levels, middle, lower, upper = rows.arrays.values()
    chart = Chart(
        number_axis(results.label(size.driver), levels, margin=0),
        number_axis(f"Change in {results.label(size.target)}", [0], lower, upper),
    )
    chart.level(0).band(levels, lower, upper, "blue", "95% interval").line(
        levels, middle, "blue bold"
    )
    if size.turning_point is not None:
        height = np.interp(size.turning_point, levels, middle)
        label = "Lowest point" if size.shape == "valley" else "Highest point"
        chart.dots([size.turning_point], [height], "orange bold", label)
    held = "for good" if size.settles else f"for {results.clock.span(size.steps_held)}"
    caption = f"The change if {size.driver} is held {held} at each level, and not at its median."
    return Figure("The lasting response, by level", [chart], [rows.sql], caption)


def _scenario_cards(results: Results) -> list[Card]:
    moved = results.rows(
        """SELECT scenario, target, max(abs(change)) > 0 AS moves FROM scenario_forecasts
        WHERE study = {study} GROUP BY ALL ORDER BY ALL"""
    )
    findings, cards = scenario_findings(results), []
    for scenario in dict.fromkeys(row.scenario for row in moved):
        link = anchor("scenario", scenario)
        said = [
            each.headline.removeprefix(f"{scenario}: ") for each in findings if each.anchor == link
        ]
        targets = [row.target for row in moved if row.scenario == scenario and row.moves]
        figures = [_scenario(results, scenario, each) for each in targets[:MAX_TARGETS_DRAWN]]
        paragraphs = [f"{sentence}." for sentence in said[:MAX_SENTENCES]]
        if len(targets) > MAX_TARGETS_DRAWN:
            paragraphs.append(f"The table scenario_forecasts has all {len(targets):,} that move.")
        cards.append(Card(link, f"What if: {scenario}", "scenario", paragraphs, figures))
    return cards


def _scenario(results: Results, scenario: str, target: str) -> Figure:
    rows = results.columns(
        """SELECT local_time, step, mean, lower_80, upper_80, baseline FROM scenario_forecasts
        WHERE study = {study} AND scenario = {scenario} AND target = {target}
        ORDER BY steps_ahead""",
        scenario=scenario,
        target=target,
    )
    seen = results.observations(target)
    recent = slice(-max(2 * len(rows), 12), None)
    times, values = seen.times[recent], seen["value"][recent]
    y = number_axis(results.label(target), values, *list(rows.arrays.values())[2:])
    chart = Chart(time_axis(results.clock, times, rows.times), y).line(times, values, "ink")
    chart.line(rows.times, rows["baseline"], "blue dashed", "Forecast")
    chart.line(rows.times, rows["mean"], "orange bold", "In this scenario")
    chart.band(rows.times, rows["lower_80"], rows["upper_80"], "orange faint", "80% range")
    return Figure(target, [chart], [rows.sql, seen.sql])
