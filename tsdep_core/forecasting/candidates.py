"""The list of what is tried. A new model, or a new way to choose components, is one line here."""

from collections.abc import Sequence
from functools import partial

from tsdep_core.forecasting.backtest import Candidate, ComponentChoice, Plan
from tsdep_core.forecasting.history import History
from tsdep_core.forecasting.models.arima import arima
from tsdep_core.forecasting.models.ets import ets
from tsdep_core.forecasting.models.inputs import default_window
from tsdep_core.forecasting.models.naive import seasonal_naive
from tsdep_core.forecasting.models.pls import pls
from tsdep_core.forecasting.models.regression import regression
from tsdep_core.forecasting.models.smap import smap
from tsdep_core.forecasting.models.ssa import mssa
from tsdep_core.forecasting.models.var import var
from tsdep_core.forecasting.past import Model

# A trend and two cycles, each of which takes a pair of components.
LEADING = (0, 1, 2, 3, 4)

COMPONENT_CHOICES: dict[str, tuple[int, ...] | ComponentChoice] = {
    "leading": LEADING,
}
"""Ways to use only part of a driver, by the name that the tables give them."""

GAIN_MODEL = "regression"
"""The model whose error, with and without a driver, is that driver's gain."""


def members(history: History, plan: Plan) -> list[Candidate]:
    """The candidates that the forecast combines. They choose their own drivers."""
    window = _window(history, plan)
    alone = [
        Candidate("seasonal_naive", seasonal_naive),
        Candidate("ets", ets),
        Candidate("arima", arima),
        Candidate(
            "ssa_recurrent", partial(mssa, window=window, continuation="recurrent"), window=window
        ),
        Candidate("ssa_vector", partial(mssa, window=window, continuation="vector"), window=window),
    ]
    with_drivers: list[tuple[str, Model, int | None]] = [
        (GAIN_MODEL, regression, None),
        ("var", var, None),
        ("pls", partial(pls, window=window), window),
        ("smap", smap, None),
        ("mssa", partial(mssa, window=window), window),
    ]
    uses = [((), None), (None, None), (None, LEADING)]
    if not history.labels:
        # Still thrice, so that adding series which are never selected changes no weight.
        uses = uses[:1] * len(uses)
    return alone + [
        Candidate(name, model, drivers, components, length)
        for name, model, length in with_drivers
        for drivers, components in uses
    ]


def comparisons(columns: Sequence[int], windows: Sequence[int]) -> list[Candidate]:
    """Candidates that show what each named driver adds. They never enter the forecast."""
    candidates = [Candidate(GAIN_MODEL, regression, (column,)) for column in columns]
    for window in windows:
        model = partial(mssa, window=window)
        candidates.append(Candidate("mssa", model, window=window))
        candidates += [
            Candidate("mssa", model, (column,), components, window)
            for column in columns
            for components in (None, *COMPONENT_CHOICES.values())
        ]
    return candidates


def default_windows(history: History, plan: Plan) -> list[int]:
    window = _window(history, plan)
    return sorted({max(2, round(window * share)) for share in (1 / 3, 2 / 3, 1)})


def _window(history: History, plan: Plan) -> int:
    """A window that the earliest origin can already afford."""
    first = int(plan.stops[0])
    return default_window(history.calendar, first - plan.start(first))
