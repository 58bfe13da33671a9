"""Score every step of a block of series, and pick out the anomalies among the new steps."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from tasks.caching import cached_task
from tasks.effects.stored import load_models, load_times, measured
from tsdep_core.effects.model.graph import Graph, Link
from warehouse.storage.cache import Entry, Output


@cached_task("Score departures")
def score_block(fits: Sequence[Entry], links: Sequence[Link], names: Sequence[str]) -> Output:
    """The frame `scores`: the series one below another, with as many rows as `lengths` says."""
    from tsdep_core.effects.departures import steps_before
    from tsdep_core.effects.scores import score_series

    graph, periods = Graph(tuple(links)), fits[0].facts["periods"]
    models = load_models(fits, {*names, *(link.driver for link in links)})
    scores = {
        name: score_series(
            {each: models[each] for each in (name, *graph.upstream(name)) if each in models},
            measured(models[name]),
            steps_before(graph, name, periods),
            periods,
        )
        for name in names
    }
    lengths = {name: len(each) for name, each in scores.items()}
    return Output({"scores": pd.concat(scores.values())}, {"lengths": lengths})


@cached_task("Anomalies")
def find_anomalies(
    fits: Sequence[Entry],
    scores: Sequence[Entry],
    links: Sequence[Link],
    new: Mapping[str, tuple[int, int]],
) -> Output:
    """Frames `anomalies` and `attributions`, for each series' `new` steps from start to stop."""
    from tsdep_core.effects.alarms import cleared_of_faults, describe, flag_steps

    graph, flagged = Graph(tuple(links)), flag_steps(_scored(scores, new))
    if flagged.empty:
        return Output({"anomalies": pd.DataFrame(), "attributions": pd.DataFrame()})
    upstream = {name: [name, *graph.upstream(name)] for name in flagged["series"].unique()}
    models = load_models(fits, {name for names in upstream.values() for name in names})
    parts = [
        describe(
            {n: models[n] for n in upstream[name] if n in models}, measured(models[name]), rows
        )
        for name, rows in flagged.groupby("series")
    ]
    anomalies, shares = (pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True))
    times = load_times(fits)
    anomalies, shares = (
        rows.assign(time=times[rows["position"].to_numpy(dtype=int)]).sort_values(
            ["series", "position"], kind="stable"
        )
        for rows in (cleared_of_faults(anomalies), shares)
    )
    return Output({"anomalies": anomalies, "attributions": shares})


def _scored(
    scores: Sequence[Entry], new: Mapping[str, tuple[int, int]]
) -> Iterator[tuple[str, pd.DataFrame, range]]:
    for entry in scores:
        lengths, rows = entry.facts["lengths"], entry.frame("scores")
        for (name, length), stop in zip(
            lengths.items(), np.cumsum([*lengths.values()]), strict=True
        ):
            if length and name in new:
                yield name, rows.iloc[stop - length : stop], range(*new[name])
