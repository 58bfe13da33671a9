"""A series' fitted equation, and how a disturbance travels through several of them.

    y[t] = fixed[t] + sum_k own[k] y[t-k] + sum_inputs sum_k weights[k] shape(x[t-k]) + innovation

Every series is on its working scale. A unit root is a restriction on the coefficients, so there
is no differencing to undo. Each array of coefficients has the estimate in row 0 and, below it,
draws from its sampling distribution.
"""

import base64
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tsdep_core.arrays import Matrix, Vector

Array = NDArray[np.float64]
DRAWS = 400
# In standard deviations. It keeps the rare explosive draw finite.
MAX_DEVIATION = 1e9
MAX_EXPONENT = 200.0


@dataclass(frozen=True)
class Scale:
    """The working scale: the series or its logarithm, standardised.

    Below `floor`, the lowest value seen, the logarithm goes on as its tangent, so that a scenario
    or a faulty meter may reach zero.
    """

    centre: float
    spread: float
    floor: float | None = None

    @property
    def logged(self) -> bool:
        return self.floor is not None

    def working(self, own: ArrayLike) -> Array:
        values = np.asarray(own, dtype=float)
        if self.floor is not None:
            below = np.minimum(values / self.floor - 1, 0)
            values = np.log(np.maximum(values, self.floor)) + below
        return (values - self.centre) / self.spread

    def own(self, working: ArrayLike) -> Array:
        values = np.asarray(working, dtype=float) * self.spread + self.centre
        if self.floor is None:
            return values
        above = values - np.log(self.floor)
        return self.floor * (np.exp(np.clip(above, 0, MAX_EXPONENT)) + np.minimum(above, 0))

    def unit(self, level: Any) -> Any:
        """The size of one working unit in the series' own, near `level` or each of several."""
        return self.spread * (
            0 * level + 1 if self.floor is None else np.maximum(level, self.floor)
        )


@dataclass(frozen=True)
class Input:
    """A parent's lags, taken straight or through a curve. A curved parent has one of each."""

    driver: str
    weights: Matrix
    """[draw, lag], from lag 0."""
    knots: Vector
    """Empty for a straight input."""
    heights: Matrix
    """[draw, knot] of a broken line, which goes on straight past its ends."""

    @property
    def curved(self) -> bool:
        return len(self.knots) > 0

    def shape(self, values: Array, *, draws: bool = False) -> Array:
        """The curve at the driver's working `values`, whose last axis runs over any draws."""
        if not self.curved:
            return values
        left = np.clip(np.searchsorted(self.knots, values) - 1, 0, len(self.knots) - 2)
        along = (values - self.knots[left]) / np.diff(self.knots)[left]
        rows = np.arange(len(self.heights)) if draws else 0
        return (1 - along) * self.heights[rows, left] + along * self.heights[rows, left + 1]


@dataclass(frozen=True)
class Equation:
    series: str
    scale: Scale
    own: Matrix
    """[draw, lag], from lag 1."""
    inputs: tuple[Input, ...]
    seasonal: dict[int, float]
    """The share of an error that returns this many steps later."""
    unit_root: bool
    proportional: bool
    """Whether the screen took its logarithm, so that an elasticity makes sense."""
    level: float
    """The series' recent mean. With a logarithm, effects in its units are those at this level."""
    seen: tuple[float, float]
    """Its lowest and highest value, faults of the meter apart."""
    innovation_sd: float
    observations: int

    @property
    def parents(self) -> list[str]:
        return list(dict.fromkeys(each.driver for each in self.inputs))

    def to_text(self) -> str:
        return json.dumps(asdict(self), default=_packed)

    @classmethod
    def from_text(cls, text: str) -> "Equation":
        fields = json.loads(text, object_hook=_unpacked)
        fields["scale"], fields["seen"] = Scale(**fields["scale"]), tuple(fields["seen"])
        fields["inputs"] = tuple(Input(**each) for each in fields["inputs"])
        fields["seasonal"] = {int(lag): share for lag, share in fields["seasonal"].items()}
        return cls(**fields)


# Turns a driver's deviation at one step into that of a curved input.
Bend = Callable[[Input, int, Array], Array]


def in_order(equations: Iterable[Equation]) -> list[Equation]:
    """Each after those whose present value it takes."""
    by_name = {each.series: each for each in sorted(equations, key=lambda each: each.series)}
    before = {
        name: [i.driver for i in each.inputs if i.driver in by_name and i.weights[:, 0].any()]
        for name, each in by_name.items()
    }
    return [by_name[name] for name in TopologicalSorter(before).static_order()]


def propagate(
    equations: Iterable[Equation],
    shape: tuple[int, ...],
    bend: Bend,
    *,
    shocks: Mapping[str, Array] | None = None,
    held: Mapping[str, Array] | None = None,
    draws: bool = False,
) -> dict[str, Array]:
    """How far each series deviates, step by step, from a path that it would otherwise take.

    `shocks` are added to the equations of their series, and `held` replace them. The steps are
    the first axis of `shape`; with `draws`, they are the second and last.
    """
    shocks, held, ordered = shocks or {}, held or {}, in_order(equations)
    paths = {each.series: np.zeros(shape) for each in ordered}
    feeds: dict[str, list[tuple[Array, Array, int]]] = {}
    bent: dict[str, list[tuple[Input, Array]]] = {name: [] for name in paths}
    for each in ordered:
        feeds[each.series] = [(_oldest_first(each.own, draws), paths[each.series], 1)]
        for source in (i for i in each.inputs if i.driver in paths):
            path = np.zeros(shape) if source.curved else paths[source.driver]
            bent[source.driver] += [(source, path)] * source.curved
            feeds[each.series].append((_oldest_first(source.weights, draws), path, 0))
    for step in range(shape[0]):
        for name, path in paths.items():
            if name in held:
                path[step] = held[name][step]
            else:
                total = shocks[name][step] if name in shocks else 0.0
                for weights, past, first_lag in feeds[name]:
                    total = total + _lag_sum(weights, past, step + 1 - first_lag)
                path[step] = np.minimum(np.maximum(total, -MAX_DEVIATION), MAX_DEVIATION)
            for source, curved in bent[name]:
                curved[step] = bend(source, step, path[step])
    return paths


def _oldest_first(weights: Matrix, draws: bool) -> Array:
    """[lag, draw], or the estimate's [lag] alone."""
    return np.ascontiguousarray(weights.T[::-1] if draws else weights[0, ::-1])


def _lag_sum(weights: Array, path: Array, stop: int) -> Array | float:
    count = min(len(weights), stop)
    if not count:
        return 0.0
    recent = path[stop - count : stop]
    if weights.ndim > 1:
        return np.einsum("ld,ld->d", weights[-count:], recent)
    return (weights[-count:] @ recent.reshape(count, -1)).reshape(recent.shape[1:])


def _packed(array: Array) -> dict[str, Any]:
    content = base64.b64encode(np.ascontiguousarray(array, dtype="<f8").tobytes())
    return {"shape": array.shape, "float64": content.decode()}


def _unpacked(fields: dict[str, Any]) -> Any:
    if "float64" not in fields:
        return fields
    return np.frombuffer(base64.b64decode(fields["float64"]), "<f8").reshape(fields["shape"])
