"""The stages of a study's run: each submits its blocks, and gathers them."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from flows.pipeline.ingestion import Inputs
from flows.runtime.context import Job, Run
from flows.study.model import DAYLIGHT, match_series
from tasks.forecast import Pretrained, forecast_target
from tasks.screening.panel import PanelReference
from tasks.screening.stationarise import Recipe, stationarise_block
from tsdep_core.screen_settings import ScreenSettings
from warehouse.history.links import LINK_VERDICTS

# Enough work to outweigh a task's overhead, and small enough to share out evenly.
VALUES_PER_BLOCK = 25_000
MAX_BLOCKS = 64
MAX_DEFAULT_TARGETS = 10
# Each driver whose gain is reported costs a backtest of its own.
MAX_DRIVERS_COMPARED = 6


def begin_stationarising(run: Run, inputs: Inputs) -> None:
    """Give the workers the first stage before the flow has begun, while its server starts."""
    run.begin_early(stationarise_block, _stationarising(run, inputs))


def _stationarising(run: Run, inputs: Inputs) -> list[tuple[str, dict[str, Any]]]:
    """Each block's label and arguments."""
    names, steps = sorted(inputs.options), inputs.aligned.facts["steps"]
    size = max(VALUES_PER_BLOCK // steps, -(-len(names) // MAX_BLOCKS), 1)
    recipes = {name: Recipe(each.settings, each.subtract) for name, each in inputs.options.items()}
    shared = {
        "aligned": inputs.aligned,
        "holidays": run.study.holidays,
        "crises": run.study.crisis_ends or (),
    }
    return [
        (block_label(block), shared | {"recipes": {name: recipes[name] for name in block}})
        for block in (names[start : start + size] for start in range(0, len(names), size))
    ]


def stationarise(run: Run, inputs: Inputs) -> PanelReference:
    settings, facts = screen_settings(run, inputs), inputs.aligned.facts
    calls = _stationarising(run, inputs)
    blocks = run.gather([run.submit(stationarise_block, label, **each) for label, each in calls])
    rows = [row for block in blocks for row in block.facts["series"]]
    for row in rows:
        row |= row.pop("stationary") | row
        row |= inputs.options[row["series"]].model_dump(include={"unit", "exogenous", "known"})
        row |= {"frequency": facts["frequency"], "timezone": facts["timezone"]}
        if row["untestable"]:
            level = "note" if run.study.daylight and row["series"] == DAYLIGHT else "warning"
            run.note(row["series"], f"Not screened: it {row['untestable']}.", level=level)
    run.write("series", pd.DataFrame(rows))
    return PanelReference(tuple(blocks), settings)


def screen_settings(run: Run, inputs: Inputs) -> ScreenSettings:
    keys, names = run.study.screen, inputs.options

    def matched(typed: Sequence[str], key: str) -> tuple[Any, ...]:
        return tuple(match_series(name, names, f"`{key}` of [screen]") for name in typed)

    return ScreenSettings(
        **keys.model_dump(exclude={"impossible", "targets"}),
        exogenous=tuple(name for name in sorted(names) if names[name].exogenous),
        impossible=tuple(matched(pair, "impossible") for pair in keys.impossible or ()),
        targets=keys.targets and tuple(sorted(set(matched(keys.targets, "targets")))),
    )


def choose_targets(run: Run, inputs: Inputs, linked: pd.DataFrame) -> list[str]:
    """The study's targets or, if it names none, the series that others drive most strongly."""
    if (named := run.study.named_targets(inputs.options)) is not None:
        return named
    free = [name for name, each in inputs.options.items() if not (each.exogenous or each.known)]
    screened = screen_settings(run, inputs).targets
    if screened and not run.study.forecasts_all(inputs.options):
        free = [name for name in free if name in screened]
    if len(free) <= MAX_DEFAULT_TARGETS:
        return free
    series = run.read("series")
    testable = sorted(series.loc[series["untestable"].isna(), "series"])
    ranked = dict.fromkeys([*_driving(linked)["target"], *testable, *sorted(free)])
    everything = [name for name in ranked if name in free]
    targets = everything[:MAX_DEFAULT_TARGETS]
    if run.study.forecasts_all(inputs.options):
        run.note(
            "forecast",
            f"All {len(free)} series are forecast. The {len(targets)} most strongly driven are "
            f"also compared in full and decomposed: {', '.join(targets)}.",
        )
        return everything
    run.note(
        "forecast",
        f"No target was named, so the {len(targets)} most strongly driven of {len(free)} series "
        f"are forecast: {', '.join(targets)}. "
        'Choose others with --target or `targets`, which may be "all".',
        level="warning",
    )
    return targets


def in_detail(run: Run, inputs: Inputs, targets: Sequence[str]) -> Sequence[str]:
    """The targets that get more than their forecast: the full comparison, and a decomposition."""
    return targets[:MAX_DEFAULT_TARGETS] if run.study.forecasts_all(inputs.options) else targets


def start_forecasts(
    run: Run, inputs: Inputs, targets: Sequence[str], linked: pd.DataFrame
) -> list[Job]:
    study, keys, detailed = run.study, run.study.forecast, in_detail(run, inputs, targets)
    driving = _driving(linked[linked["target"].isin(detailed)])
    return [
        run.submit(
            forecast_target,
            target,
            aligned=inputs.aligned,
            target=target,
            horizon=keys.horizon or inputs.aligned.facts["default_horizon"],
            latitude=study.latitude,
            options=forecast_options(run, inputs, target)
            | {"windows": keys.windows, "members_only": target not in detailed},
            drivers=list(driving.loc[driving["target"] == target, "driver"])[:MAX_DRIVERS_COMPARED],
            pretrained=keys.pretrained and Pretrained.named(keys.pretrained, study.folder),
            versions=inputs.versions,
        )
        for target in targets
    ]


def forecast_options(run: Run, inputs: Inputs, target: str) -> dict[str, Any]:
    """The study's keys, as `tsdep_core.forecast` takes them for this target."""
    known = [name for name, each in inputs.options.items() if each.known and name != target]
    return {
        "known": sorted(known),
        "holidays": run.study.holidays,
        "sliding": run.study.forecast.sliding,
        "quantiles": run.study.forecast.quantiles,
        "crises": run.study.crisis_ends,
        **inputs.options[target].limits,
    }


def block_label(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} to {names[-1]} ({len(names)})"


def _driving(linked: pd.DataFrame) -> pd.DataFrame:
    return linked[linked["verdict"].isin(LINK_VERDICTS)]
