"""Fit the equation of each series in a block."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from tasks.caching import cached_task
from tasks.effects.stored import stacked_history
from tasks.grid import load_values
from tsdep_core.calendar.stretches import marked_steps
from tsdep_core.effects.model.graph import Graph, Link
from tsdep_core.errors import InputError
from warehouse.storage.cache import Entry, Output


@cached_task("Fit equations")
def fit_block(
    aligned: Entry,
    names: Sequence[str],
    links: Sequence[Link],
    facts: Mapping[str, Mapping[str, Any]],
    draws: Mapping[str, int],
    holidays: str | None,
    crises: Sequence[tuple[str, str]],
    ahead: int,
) -> Output:
    """Frames `equations` and `histories`, which `tasks.effects.stored` reads back.

    `links` lead into `names`, and `facts` are those of `stationarise` for both their ends. Only
    the series in `draws` get intervals. The steps of the `crises` are gaps.
    """
    from tsdep_core.effects.model.system import System

    frame = load_values(aligned, sorted(facts))
    frame.loc[marked_steps(frame.index, crises)] = float("nan")
    system = System(frame, facts.__getitem__, Graph(tuple(links)), holidays, ahead)
    rows, notes, series, histories = [], [], {}, {}
    for name in names:
        try:
            fitted = system.fit(name, draws.get(name, 0))
        except InputError as error:
            notes.append(str(error))
            continue
        equation, own = fitted.equation, system.measured(name)
        notes += [f"{name}: {note}" for note in fitted.notes]
        histories[name] = stacked_history(fitted, own)
        series[name] = {"stop": own.span.stop, "bearing": system.is_bearing(name)}
        if series[name]["bearing"]:
            notes.append(f"{name} is a bearing, so it gets no responses, scenarios or anomalies.")
        rows.append(
            {
                "series": name,
                "parents": ", ".join(equation.parents),
                "curved": ", ".join(each.driver for each in equation.inputs if each.curved),
                "scale": "log" if equation.scale.logged else "none",
                "unit_root": equation.unit_root,
                "observations": equation.observations,
                "innovation_sd": equation.innovation_sd * equation.scale.unit(equation.level),
                "parameters": equation.to_text(),
            }
        )
    frames = {
        "equations": pd.DataFrame(rows),
        "histories": pd.DataFrame(histories),
        "times": system.calendar.clock.index.to_frame(index=False, name="time"),
    }
    periods = system.calendar.periods
    return Output(frames, {"series": series, "periods": periods, "notes": notes})
