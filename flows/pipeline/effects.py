"""The effects stage of a run: equations, responses, scenarios, and the night's anomalies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from flows.pipeline.ingestion import Inputs
from flows.pipeline.stages import block_label, in_detail
from flows.runtime.context import Job, Run
from flows.study.model import match_series
from flows.study.scenario_keys import read_paths
from tasks.effects.anomalies import find_anomalies, score_block
from tasks.effects.fit import fit_block
from tasks.effects.responses import respond
from tasks.effects.scenarios import run_scenarios
from tasks.effects.stored import load_times
from tasks.screening.panel import PanelReference
from tsdep_core.effects.model.equation import DRAWS
from tsdep_core.effects.model.graph import Graph
from tsdep_core.effects.paths import Path
from warehouse.storage.cache import Entry, gather_frames

# Responses are worked out for every link into a forecast target, and up to this many pairs in all.
MAX_PAIRS = 200
# Draws are stored for `tsdep whatif`, so beyond this many linked series each gets a quarter.
MAX_FULLY_DRAWN = 400
# The calendar runs this many horizons on, for targets that exist only in working hours.
HORIZONS_AHEAD = 5
# Enough work to outweigh a task's overhead. A later task may read every block, so they are few.
VALUES_PER_BLOCK = 25_000
MAX_BLOCKS = 16
TARGETS_PER_TASK = 25
# With no calendar, a first run scores this many steps.
STEPS_WITHOUT_SEASON = 10
FACTS_USED = ("scale", "differenced", "terms", "untestable", "subtracted")


@dataclass(frozen=True)
class Fitting:
    """The equations that a run has started to fit."""

    graph: Graph
    pairs: list[tuple[str, str]]
    targets: Sequence[str]
    jobs: list[Job]


@dataclass(frozen=True)
class Scoring:
    """The fitted equations, and the scores that a run has started to work out from them."""

    fits: list[Entry]
    jobs: list[Job]


def read_scenarios(run: Run, inputs: Inputs) -> dict[str, dict[str, Path]]:
    """The study's scenarios, checked against its series and its horizon."""
    scenarios = {}
    for name, written in run.study.scenarios.items():
        where = f"[scenarios.{name}]"
        match = partial(match_series, names=inputs.options, where=where)
        scenarios[name] = read_paths(written, match, _horizon(run, inputs), where)
    return scenarios


def start_fits(
    run: Run, inputs: Inputs, panel: PanelReference, linked: pd.DataFrame, targets: Sequence[str]
) -> Fitting:
    """Submit an equation for every series that could be screened."""
    facts = {
        row["series"]: {key: row["stationary"].get(key) for key in FACTS_USED}
        | {"scale_given": inputs.options[row["series"]].transform != "auto"}
        | {"circular": inputs.options[row["series"]].limits["circular"]}
        for block in panel.blocks
        for row in block.facts["series"]
        if not row["stationary"]["untestable"]
    }
    graph = Graph.of(linked)
    pairs = graph.pairs(in_detail(run, inputs, targets), MAX_PAIRS)
    asked = [name for name in (*targets, *(target for _, target in pairs)) if graph.parents(name)]
    drawn = _with_upstream(graph, asked)
    draws = DRAWS if len(drawn) <= MAX_FULLY_DRAWN else DRAWS // 4
    if len(graph.links) > (shown := len(set(pairs) & {(k.driver, k.target) for k in graph.links})):
        run.note(
            "effects",
            f"Responses were worked out for {shown:,} of {len(graph.links):,} links: those into "
            "the forecast targets, and the strongest.",
        )
    names, steps = sorted(facts), inputs.aligned.facts["steps"]
    size = max(VALUES_PER_BLOCK // steps, -(-len(names) // MAX_BLOCKS), 1)
    jobs = []
    for block in _in_blocks(names, size):
        links = graph.into(block)
        jobs.append(
            run.submit(
                fit_block,
                block_label(block),
                aligned=inputs.aligned,
                names=block,
                links=links,
                facts={name: facts[name] for name in (*block, *(link.driver for link in links))},
                draws={name: draws for name in block if name in drawn},
                holidays=run.study.holidays,
                crises=run.study.crisis_ends or (),
                ahead=HORIZONS_AHEAD * _horizon(run, inputs),
            )
        )
    return Fitting(graph, pairs, targets, jobs)


def start_scores(run: Run, fitting: Fitting) -> Scoring:
    """Wait for the equations, and submit the scoring of every series that has one."""
    fits = run.gather(fitting.jobs)
    jobs = [
        run.submit(
            score_block,
            block_label(names),
            fits=fits,
            links=fitting.graph.around(names),
            names=names,
        )
        for names in (list(entry.facts["series"]) for entry in fits)
        if names
    ]
    return Scoring(fits, jobs)


def finish(
    run: Run, inputs: Inputs, fitting: Fitting, scoring: Scoring, forecasts: Sequence[Job]
) -> None:
    """Ask the equations for every table. `forecasts` are the jobs of the targets, in order."""
    graph, fits = fitting.graph, scoring.fits
    search = _start_anomalies(run, inputs, fitting, scoring) if scoring.jobs else None
    drivers: dict[str, dict[str, int]] = {}
    for priority, (driver, target) in enumerate(fitting.pairs, 1):
        drivers.setdefault(target, {})[driver] = priority
    jobs = [
        run.submit(
            respond,
            block_label(targets),
            fits=fits,
            links=graph.around(targets),
            drivers={target: drivers[target] for target in targets},
        )
        for targets in _in_blocks(sorted(drivers), TARGETS_PER_TASK)
    ]
    made = zip(fitting.targets, run.gather(forecasts), strict=True)
    published = {target: entry for target, entry in made if "forecasts" in entry.frame_names}
    if not scoring.jobs and run.study.scenarios:
        run.note("scenarios", "None was worked out: no series has an equation.", level="warning")
    if scoring.jobs:
        jobs.append(
            run.submit(
                run_scenarios,
                "scenarios",
                fits=fits,
                links=graph.around(published),
                forecasts=published,
                known=sorted(name for name, each in inputs.options.items() if each.known),
                scenarios=read_scenarios(run, inputs),
            )
        )
    run.gather(jobs)
    if search:
        found = run.wait(search)  # No other night has these new steps, so none could reuse it.
        for name in found.frame_names:
            run.write(name, found.frame(name))


def _start_anomalies(run: Run, inputs: Inputs, fitting: Fitting, scoring: Scoring) -> Job | None:
    """Submit the search of the new steps, if there are any, and record which were scored."""
    fits, scores = scoring.fits, run.gather(scoring.jobs)
    times = load_times(fits)
    new = _new_steps(inputs, fits, times, run.read_previous("effect_models"))
    job = None
    if spans := {name: (steps.start, steps.stop) for name, steps in new.items() if steps}:
        arguments = {"fits": fits, "scores": scores, "links": fitting.graph.links, "new": spans}
        job = run.submit(find_anomalies, "all series", **arguments)
    models = gather_frames(fits, "equations")
    needed = models["series"].isin(_with_upstream(fitting.graph, fitting.targets))
    models["parameters"] = models["parameters"].where(needed)
    models["last_time"] = times[[max(new[name].stop - 1, 0) for name in models["series"]]]
    models["steps_scored"] = [len(new[name]) for name in models["series"]]
    run.write("effect_models", models)
    return job


def _new_steps(
    inputs: Inputs, fits: Sequence[Entry], times: pd.Index, before: pd.DataFrame
) -> dict[str, range]:
    """Each series' steps since the run before or, if that did not score it, its latest season."""
    fitted = {name: each for fit in fits for name, each in fit.facts["series"].items()}
    stops = {name: each["stop"] for name, each in fitted.items()}
    # What is known in advance has not happened yet.
    present = max((stop for n, stop in stops.items() if not inputs.options[n].known), default=0)
    season = min(fits[0].facts["periods"], default=STEPS_WITHOUT_SEASON)
    scored: Mapping[str, Any] = before.set_index("series")["last_time_step"].dropna().to_dict()
    if isinstance(times, pd.DatetimeIndex):
        scored = before.set_index("series")["last_time"].dropna().to_dict()
        times = times.tz_convert(None) if times.tz else times
    new = {}
    for name, stop in stops.items():
        stop = min(stop, present)
        start = times.searchsorted(scored[name], "right") if name in scored else stop - season
        new[name] = range(stop if fitted[name]["bearing"] else max(min(int(start), stop), 0), stop)
    return new


def _horizon(run: Run, inputs: Inputs) -> int:
    return run.study.forecast.horizon or inputs.aligned.facts["default_horizon"]


def _with_upstream(graph: Graph, targets: Sequence[str]) -> set[str]:
    return {name for target in set(targets) for name in (target, *graph.upstream(target))}


def _in_blocks(names: Sequence[str], size: int) -> list[Sequence[str]]:
    return [names[start : start + size] for start in range(0, len(names), size)]
