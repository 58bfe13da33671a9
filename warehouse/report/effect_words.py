"""Effects and scenarios as sentences in the user's units, for the report and the terminal."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from warehouse.report.blocks import Finding, anchor
from warehouse.report.results import Results
from warehouse.report.words import Clock, number, percent

CAVEAT = (
    "These are predictive relations. They are causal only if nothing outside the study drives both "
    "series."
)
# A change is told per unit of the driver if its standard deviation lies in this range.
ONE_UNIT_SDS = (0.5, 100.0)
# A lasting change under this share of the largest on the way is told as one that fades.
FADED = 0.25


@lru_cache(maxsize=1)
def read_sizes(results: Results) -> dict[tuple[str, str], Any]:
    """The rows of `effect_sizes`: links before chains, those into forecast targets first."""
    rows = results.rows(
        """SELECT * FROM effect_sizes WHERE study = {study}
        ORDER BY via IS NOT NULL, priority"""
    )
    return {(row.driver, row.target): row for row in rows}


def size_sentence(results: Results, driver: str, target: str) -> str | None:
    """How much the driver moves the target; None if that was not worked out."""
    row = read_sizes(results).get((driver, target))
    return row and effect_sentence(results, row)


def about(value: float, unit: str | None = None) -> str:
    """To two significant digits, which is as many as an estimate of this kind has."""
    rounded = float(f"{value:.2g}") + 0.0
    text = f"{rounded:,.0f}" if 10 <= abs(rounded) < 1e15 else f"{rounded:.2g}"
    return text.replace("-", "−") + (f" {unit}" if unit else "")


def driver_step(results: Results, row: Any) -> float:
    """A round rise in the driver that is neither negligible nor unheard of."""
    low, high = ONE_UNIT_SDS
    if row.driver_sd < high and (row.driver_sd >= low or row.driver in results.switches):
        return 1.0
    return 10.0 ** math.floor(math.log10(row.driver_sd))


def effect_sentence(results: Results, row: Any) -> str:
    """What a row of `effect_sizes` says."""
    step, unit, clock = driver_step(results, row), results.unit(row.target), results.clock
    rise = about(step, results.unit(row.driver))
    if row.shape != "straight":
        return _curve_sentence(results, row, step, rise)
    opening = f"When {row.driver} stays {rise} higher, {row.target}"
    low, high = row.lasting_lower_95 * step, row.lasting_upper_95 * step
    if abs(row.lasting) < FADED * abs(row.peak):
        when = f"after {clock.span(row.peak_steps)}" if row.peak_steps else "at once"
        return f"{opening} is about {_moved(row.peak * step, unit)} {when}, and that then fades."
    if low <= 0 <= high:
        guess = f"is perhaps {_moved(row.lasting * step, unit)}" if row.lasting else "may not move"
        return f"{opening} {guess}, but the change could be {about(low)} to {about(high, unit)}."
    ends = sorted((abs(low), abs(high)))
    size = f"about {_moved(row.lasting * step, unit)} ({about(ends[0])} to {about(ends[1])})"
    share = f" That is {about(row.elasticity)}% for each 1%." if row.elasticity else ""
    if not row.settles:
        return f"{opening} is {size} after {clock.span(row.steps_held)}, and still moving.{share}"
    when = f"within {clock.span(row.half_steps)}" if row.half_steps else "at once"
    return f"{opening} ends up {size}, at least half of it {when}.{share}"


def scenario_findings(results: Results) -> list[Finding]:
    """For each scenario, a sentence on each target that it moves, or one to say that none does."""
    rows = results.rows(
        """SELECT scenario, target, list(change ORDER BY steps_ahead) AS changes,
               list(baseline ORDER BY steps_ahead) AS baselines
        FROM scenario_forecasts WHERE study = {study} GROUP BY ALL ORDER BY ALL"""
    )
    findings = []
    for scenario in dict.fromkeys(row.scenario for row in rows):
        link = anchor("scenario", scenario)
        moved = [row for row in rows if row.scenario == scenario and any(row.changes)]
        findings += [
            Finding(
                f"{scenario}: "
                + scenario_sentence(
                    row.target, row.changes, row.baselines, results.unit(row.target), results.clock
                ),
                anchor=link,
            )
            for row in moved
        ] or [Finding(f"{scenario}: no forecast changes", anchor=link)]
    return findings


def scenario_sentence(
    target: str,
    changes: Sequence[float],
    baselines: Sequence[float],
    unit: str | None,
    clock: Clock,
) -> str:
    """How far a scenario moves one forecast, without a full stop."""
    if not any(changes):
        return f"{target} does not change"
    mean, level = sum(changes) / len(changes), sum(baselines) / len(baselines)
    share = f" ({percent(abs(mean) / level)})" if min(baselines) > 0 else ""
    text = f"{target} is {_moved(mean, unit)}{share} over the next {clock.span(len(changes))}"
    largest = max(range(len(changes)), key=lambda step: abs(changes[step]))
    if about(changes[largest]) == about(mean):
        return text
    return f"{text}, and at most {_moved(changes[largest], unit)}, {clock.span(largest + 1)} ahead"


def _moved(change: float, unit: str | None) -> str:
    return f"{about(abs(change), unit)} {'higher' if change > 0 else 'lower'}"


def _curve_sentence(results: Results, row: Any, step: float, rise: str) -> str:
    def level(value: float) -> str:
        digits = max(math.floor(math.log10(abs(value) / step)) + 1, 2) if value else 2
        return number(value, results.unit(row.driver), digits=digits)

    def adds(slope: float) -> str:
        size = about(abs(slope) * step, results.unit(row.target))
        return f"{'adds' if slope > 0 else 'takes off'} about {size}"

    lasting = "that lasts" if row.settles else f"held for {results.clock.span(row.steps_held)}"
    if row.shape == "bent":
        return (
            f"Above {level(row.above)}, each {rise} more of {row.driver} {lasting} "
            f"{adds(row.slope_above)} of {row.target}; below that, it {adds(row.slope_below)}."
        )
    extreme = "lowest" if row.shape == "valley" else "highest"
    return (
        f"{row.target} is {extreme} with {row.driver} near {level(row.turning_point)}. Above "
        f"{level(row.above)}, each {rise} more {lasting} {adds(row.slope_above)}; below "
        f"{level(row.below)}, each {rise} less {adds(-row.slope_below)}."
    )
