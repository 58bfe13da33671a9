"""How the entries of `fit_block` hold the fitted equations, and how they are read back."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from tsdep_core.arrays import Vector
from tsdep_core.effects.model.equation import Equation
from tsdep_core.effects.model.fitted import HISTORY, Fitted
from tsdep_core.effects.model.measured import Measured
from warehouse.storage.cache import Entry

COLUMNS = pd.Index([*HISTORY, "measured"])


def stacked_history(model: Fitted, own: Measured) -> Vector:
    """The `COLUMNS` end to end, since Parquet's cost goes by the number of its columns."""
    ahead = np.full(len(model.history) - len(own.values), np.nan)
    return np.concatenate([*model.history.to_numpy().T, own.values, ahead])


def load_models(fits: Sequence[Entry], names: Collection[str]) -> dict[str, Fitted]:
    """Those of `names` that have an equation. Each history also has the column `measured`."""
    models, times = {}, load_times(fits)
    for entry in fits:
        if not (here := [name for name in entry.facts["series"] if name in names]):
            continue
        equations = entry.table("equations", ["series", "parameters"])
        texts = dict(zip(equations["series"].to_pylist(), equations["parameters"], strict=True))
        columns = entry.table("histories", here)
        for name in here:
            rows = columns[name].to_numpy().reshape(len(COLUMNS), len(times)).T
            history = pd.DataFrame(rows, times, COLUMNS)
            models[name] = Fitted(Equation.from_text(texts[name].as_py()), history)
    return models


def load_times(fits: Sequence[Entry]) -> pd.Index:
    """The label of each position in the histories."""
    return pd.Index(fits[0].frame("times")["time"])


def measured(model: Fitted) -> Measured:
    """The series' own values, for finding its faults."""
    return Measured(model.equation.series, model.history["measured"].to_numpy(), {})
