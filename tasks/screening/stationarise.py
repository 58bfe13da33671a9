"""Make a block of series stationary. Each series has its own entry within the block's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from tasks.caching import cached_task
from tasks.grid import load_values
from tsdep_core.arrays import extent_of
from tsdep_core.calendar.stretches import marked_steps
from tsdep_core.screen_settings import SeriesSettings
from warehouse.storage.cache import Entry, Output


@dataclass(frozen=True)
class Recipe:
    settings: SeriesSettings
    subtract: str | None


@cached_task("Stationarise")
def stationarise_block(
    aligned: Entry,
    recipes: Mapping[str, Recipe],
    holidays: str | None,
    crises: Sequence[tuple[str, str]] = (),
) -> Output:
    """Frames `values` (columns "POSITION/NAME") and `observations`; facts by series.

    The steps of the `crises` are gaps to the screen, and stay in `observations`.
    """
    subtracted = [recipe.subtract for recipe in recipes.values() if recipe.subtract]
    frame = load_values(aligned, list(dict.fromkeys([*recipes, *subtracted])))
    outside = ~marked_steps(frame.index, crises)
    parts, columns, facts, rows, values, stationary = [], {}, [], [], [], []
    for position, (name, recipe) in enumerate(sorted(recipes.items())):
        series = frame[name].to_numpy()
        extent = extent_of(series)
        # The grid grows when any series does; the others have not changed by that.
        given = slice(None) if recipe.subtract or extent.stop == 0 else extent
        part = stationarise_series.fetch(
            aligned.cache,
            series=pd.Series(
                np.where(outside, series, np.nan)[given], frame.index[given], name=name
            ),
            subtract=frame[recipe.subtract] if recipe.subtract else None,
            settings=recipe.settings,
            holidays=holidays,
        )
        parts.append(part)
        result = part.table("values")
        for form in result.column_names:
            columns[f"{position}/{form}"] = whole = np.full(len(frame), np.nan)
            whole[given] = result[form].to_numpy()
        rows.append(np.arange(extent.start, extent.stop))
        values.append(series[extent])
        stationary.append(columns[f"{position}/stationary"][extent])
        size = {"steps": len(rows[-1]), "missing": int(np.isnan(values[-1]).sum())}
        facts.append({"series": name, **size, "stationary": part.facts})
    observations = {
        "time": frame.index[np.concatenate(rows)],
        "value": np.concatenate(values),
        "stationary_value": np.concatenate(stationary),
        "series": pd.Index(sorted(recipes)).repeat([len(each) for each in rows]),
    }
    frames = {
        "values": pd.DataFrame(columns, frame.index),
        "observations": pd.DataFrame(observations),
    }
    return Output(frames, {"frequency": aligned.facts["frequency"], "series": facts}, parts)


@cached_task("Stationarise")
def stationarise_series(
    series: pd.Series, subtract: pd.Series | None, settings: SeriesSettings, holidays: str | None
) -> Output:
    from tsdep_core.stationarise import stationarise

    result = stationarise(series, holidays=holidays, settings=settings, subtract=subtract)
    # Arrow takes longer to describe a frame of pandas than to write so few values.
    values = pa.table(list(result.columns.to_numpy(float).T), names=list(result.columns))
    return Output({"values": values}, result.facts)
