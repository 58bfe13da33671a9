"""How far each value lay from what was expected some steps before, and whose surprises did it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from tsdep_core.arrays import Indices, Matrix
from tsdep_core.effects.model.equation import Array, Input, propagate
from tsdep_core.effects.model.fitted import Fitted
from tsdep_core.effects.model.graph import Graph

# A departure is measured from a season before, within these limits, or from as long before as a
# surprise needs to come down the longest chain, with a margin for lags that are spread out.
MIN_STEPS_BEFORE = 12
MAX_STEPS_BEFORE = 48
CHAIN_MARGIN = 4
# The arrays of one simulation hold at most this many values.
MAX_VALUES = 10_000_000


def steps_before(graph: Graph, target: str, periods: Sequence[int]) -> int:
    delays = [sum(link.lag for link in route) for route in graph.routes(target).values()]
    wanted = max([MIN_STEPS_BEFORE, *periods[:1], *(delay + CHAIN_MARGIN for delay in delays)])
    return min(wanted, MAX_STEPS_BEFORE)


def departures(
    models: Mapping[str, Fitted], target: str, ends: range, horizons: Sequence[int]
) -> Matrix:
    """[horizon, end]: the target's value less what was expected that many steps before.

    On the working scale. `models` are the target's and those upstream.
    """
    longest = max(horizons)
    starts = np.arange(ends.start - longest + 1, ends.stop)
    rows = np.subtract(horizons, 1)
    found = np.hstack(
        [
            _simulate(models, target, batch, longest, apart=False)[rows, :, 0]
            for batch in _batches(starts, longest * len(models))
        ]
    )
    return np.array([found[row, longest - h :][: len(ends)] for row, h in enumerate(horizons)])


def contributions(
    models: Mapping[str, Fitted], target: str, ends: Indices, horizon: int
) -> pd.DataFrame:
    """A row per end and a column per source, in the target's units, adding up to the departure.

    A curve or a logarithm scales all the surprises that pass through it alike, by its chord
    between the expected value and the real one.
    """
    parts = np.vstack(
        [
            _simulate(models, target, batch, horizon, apart=True)[-1]
            for batch in _batches(ends - horizon + 1, horizon * len(models) ** 2)
        ]
    )
    scale, total = models[target].equation.scale, parts.sum(axis=1)
    value = models[target].history["value"].to_numpy()[ends]
    total = np.where(np.abs(total) > 1e-7, total, 1e-7)
    chord = (scale.own(value) - scale.own(value - total)) / total
    return pd.DataFrame(parts * chord[:, None], columns=sorted(models))


def _batches(starts: Indices, values_each: int) -> list[Indices]:
    return np.array_split(starts, -(-len(starts) * values_each // MAX_VALUES))


def _simulate(
    models: Mapping[str, Fitted], target: str, starts: Indices, steps: int, *, apart: bool
) -> Array:
    """[step, start, source]: the target's deviation through the innovations since each start."""

    def windows(name: str, column: str) -> Array:
        values = models[name].history[column].to_numpy()
        if column == "value":
            values = pd.Series(values).ffill().to_numpy()
        padded = np.r_[np.zeros(steps), np.nan_to_num(values), np.zeros(steps)]
        return sliding_window_view(padded, len(values) + steps + 1)[:, starts + steps, None]

    names = sorted(models)
    sources = np.eye(len(names)) if apart else np.ones((len(names), 1))
    shocks = {name: windows(name, "innovation") * sources[n] for n, name in enumerate(names)}
    bent = {i.driver for each in models.values() for i in each.equation.inputs if i.curved}
    real = {name: windows(name, "value") for name in bent & models.keys()}

    def bend(curve: Input, step: int, deviation: Array) -> Array:
        total, value = deviation.sum(axis=1, keepdims=True), real[curve.driver][step]
        total = np.where(np.abs(total) > 1e-7, total, 1e-7)
        return deviation * (curve.shape(value) - curve.shape(value - total)) / total

    equations = [each.equation for each in models.values()]
    shape = (steps, len(starts), sources.shape[1])
    return propagate(equations, shape, bend, shocks=shocks)[target]
