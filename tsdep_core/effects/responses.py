"""What a driver does to a target: step by step after one surprise, and for good if it stays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from tsdep_core.arrays import Matrix, Vector
from tsdep_core.effects.departures import steps_before
from tsdep_core.effects.model.equation import (
    Array,
    Equation,
    Input,
    in_order,
    propagate,
)
from tsdep_core.effects.model.graph import Graph, reached_from

CURVE_POINTS = 41
# The driver counts as low or high at these quantiles, and slopes are measured up to the next.
LOW_AND_HIGH = (0.1, 0.9)
SLOPE_RANGE = (0.01, 0.99)
# A held driver is followed for this many horizons, or for a third of the data if that is less.
LONG_RUN = 10
# The target has settled if the second half of that time adds less than this share.
SETTLED = 0.15
# A turn's floor is the stretch within this share of the curve's height from its extreme.
FLOOR_SHARE = 0.05
USUAL_LEVELS = 40


def default_horizon(graph: Graph, target: str, periods: Sequence[int]) -> int:
    """Twice the time over which a departure is measured: two days of hours, or two years."""
    return 2 * steps_before(graph, target, periods)


def between(equations: Mapping[str, Equation], driver: str) -> list[Equation]:
    """Of a target's equation and those upstream, the ones that `driver` reaches."""
    reached = reached_from([driver], {name: each.parents for name, each in equations.items()})
    return in_order(each for name, each in equations.items() if name in reached)


def response_table(
    equations: Mapping[str, Equation], values: Vector, driver: str, target: str, horizon: int
) -> pd.DataFrame:
    """The columns of `responses`. `values` are the driver's, in its own units."""
    chain = between(equations, driver)
    source, sink = equations[driver], equations[target]
    curved = bool(_curves_of(driver, chain))

    def at(levels: Vector) -> Matrix:
        """[step, draw] in own units, averaged over the driver's `levels`."""
        per_unit = 1 / source.scale.unit(levels)
        paths = _impulse(chain, source, target, horizon, source.scale.working(levels), per_unit)
        return paths * per_unit.mean() * sink.scale.unit(sink.level)

    paths = at(_usual_levels(source, values, curved))
    table = _with_interval(paths, "response", "")
    table |= _with_interval(paths.cumsum(axis=0), "cumulative")
    table["elasticity"] = paths[:, 0] * _per_share(source, sink)
    for name, level in zip(("low", "high"), np.quantile(values, LOW_AND_HIGH), strict=True):
        there = at(np.array([level]))[:, 0] if curved else np.full(len(paths), np.nan)
        table[f"response_when_{name}"] = there
    return pd.DataFrame(table, index=pd.RangeIndex(horizon + 1, name="step"))


def curve_table(
    equations: Mapping[str, Equation], values: Vector, driver: str, target: str, horizon: int
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The columns of `response_curves`, and the row of `effect_sizes` that sums them up.

    `values` are the driver's. A target that never settles is followed for `horizon` steps.
    """
    chain, source, sink = between(equations, driver), equations[driver], equations[target]
    curves = _curves_of(driver, chain)
    steps = int(np.clip(sink.observations // 3, horizon, LONG_RUN * horizon)) + 1
    straight, *bent = _held(chain, driver, target, steps, curves)
    approach = max([straight, *bent], key=lambda paths: np.abs(paths[:, 0]).max())[:, 0]
    settles = abs(approach[-1] - approach[steps // 2]) <= SETTLED * np.abs(approach).max()
    steps = steps if settles else horizon + 1
    median, levels = float(np.median(values)), np.unique(values)
    if len(levels) > CURVE_POINTS:
        levels = np.linspace(values.min(), values.max(), CURVE_POINTS)
    levels = np.union1d(levels, [median])
    usual = _usual_levels(source, values, bool(curves))
    nudge = 1e-3 * source.scale.unit(source.level)
    held = source.scale.working(np.r_[levels, usual, usual + nudge])[:, None]
    lasting = held * straight[steps - 1]
    for curve, paths in zip(curves, bent, strict=True):
        lasting += curve.shape(held, draws=True) * paths[steps - 1]
    lasting -= lasting[np.searchsorted(levels, median)]
    # The target's recent level is the one that goes with the driver's usual values.
    base = sink.scale.working(sink.level) - lasting[len(levels) :, 0].mean()
    change = sink.scale.own(base + lasting) - sink.scale.own(base)
    curved = _with_interval(change[: len(levels)], "response", "")
    slopes = np.gradient(curved["response"], levels) if len(levels) > 1 else np.nan
    table = pd.DataFrame({"driver_value": levels, **curved, "slope": slopes})
    before, after = np.split(change[len(levels) :], 2)
    slope = (after - before).mean(axis=0, keepdims=True) / nudge
    size = {name: value[0] for name, value in _with_interval(slope, "lasting").items()}
    approach = approach[:steps] * sink.scale.unit(sink.level) / source.scale.unit(source.level)
    peak = int(np.argmax(np.abs(approach) >= 0.99 * np.abs(approach).max()))
    size |= {
        "elasticity": size["lasting"] * _per_share(source, sink),
        "settles": settles,
        "steps_held": steps - 1,
        "half_steps": np.argmax(np.abs(approach) >= abs(approach[-1]) / 2),
        "peak": np.nan if curves else approach[peak],
        "peak_steps": peak,
        "driver_level": source.level,
        "target_level": sink.level,
        "driver_sd": source.scale.unit(source.level),
    }
    size |= _bend(table, values) if curves else {"shape": "straight"}
    return table, {key: np.asarray(value).item() for key, value in size.items()}


def _usual_levels(source: Equation, values: Vector, curved: bool) -> Vector:
    """Where a slope is measured: across a curve, or else at the driver's recent level."""
    if curved and not source.unit_root:
        return np.quantile(values, (np.arange(USUAL_LEVELS) + 0.5) / USUAL_LEVELS)
    return np.array([source.level])


def _per_share(source: Equation, sink: Equation) -> float:
    """What turns a slope into an elasticity; NaN unless both series are logged."""
    return source.level / sink.level if source.proportional and sink.proportional else np.nan


def _with_interval(draws: Array, name: str, prefix: str | None = None) -> dict[str, Vector]:
    """The estimate in column 0, and the middle 95% of the other columns."""
    prefix = f"{name}_" if prefix is None else prefix
    lower, upper = np.quantile(np.sort(draws[:, 1:]), [0.025, 0.975], axis=1)
    return {
        name: draws[:, 0],
        f"{prefix}lower_95": np.minimum(lower, draws[:, 0]),
        f"{prefix}upper_95": np.maximum(upper, draws[:, 0]),
    }


def _impulse(
    chain: Sequence[Equation],
    source: Equation,
    target: str,
    horizon: int,
    levels: Vector,
    weights: Vector,
) -> Matrix:
    """[step, draw] on the working scales, with the driver's curves averaged over `levels`."""
    returning = np.zeros(max(source.seasonal, default=0) + 1)
    returning[[0, *source.seasonal]] = [1, *(-share for share in source.seasonal.values())]
    shock = signal.lfilter([1.0], returning, np.eye(1, horizon + 1)[0])

    slopes = {}
    for curve in _curves_of(source.series, chain):
        low, high = (curve.shape(levels[:, None] + side, draws=True) for side in (-0.1, 0.1))
        slopes[id(curve)] = np.average((high - low) / 0.2, axis=0, weights=weights)

    def bend(curve: Input, step: int, deviation: Array) -> Array:
        return deviation * slopes.get(id(curve), 0.0)

    shape = (horizon + 1, len(source.own))
    paths = propagate(chain, shape, bend, shocks={source.series: shock}, draws=True)
    return paths.get(target, np.zeros(shape))


def _curves_of(driver: str, chain: Sequence[Equation]) -> list[Input]:
    """Further down a chain, a curve's straight part stands for it: that is its mean slope."""
    return [i for each in chain for i in each.inputs if i.curved and i.driver == driver]


def _held(
    chain: Sequence[Equation], driver: str, target: str, steps: int, curves: Sequence[Input]
) -> list[Matrix]:
    """[step, draw]: the target with the driver held a unit higher, and then with each curve so."""
    shape = (steps, len(chain[0].own))

    def path(raised: Input | None) -> Matrix:
        def bend(curve: Input, step: int, deviation: Array) -> Array:
            return np.full(shape[1], float(curve is raised))

        held = {driver: np.full(steps, float(raised is None))}
        return propagate(chain, shape, bend, held=held, draws=True).get(target, np.zeros(shape))

    return [path(raised) for raised in (None, *curves)]


def _bend(table: pd.DataFrame, seen: Vector) -> dict[str, Any]:
    """Where a curve turns or bends, and its mean slope on each side."""
    low, high = np.quantile(seen, SLOPE_RANGE)
    if low == high:
        low, high = seen.min(), seen.max()
    levels = np.linspace(low, high, 201)
    curve = np.interp(levels, table["driver_value"], table["response"])
    floor = FLOOR_SHARE * np.ptp(curve)
    chord = np.linspace(curve[0], curve[-1], len(curve))
    shape, turn = "bent", np.nan
    first = last = int(np.clip(np.argmax(np.abs(curve - chord)), 20, len(curve) - 21))
    for name, depths in (("valley", curve - curve.min()), ("peak", curve.max() - curve)):
        if min(depths[0], depths[-1]) > 2 * floor:
            shape, turn = name, levels[np.argmin(depths)]
            first, last = np.flatnonzero(depths <= floor)[[0, -1]]
            break
    return {
        "shape": shape,
        "turning_point": turn,
        "below": levels[first],
        "slope_below": (curve[first] - curve[0]) / (levels[first] - low),
        "above": levels[last],
        "slope_above": (curve[-1] - curve[last]) / (high - levels[last]),
    }
