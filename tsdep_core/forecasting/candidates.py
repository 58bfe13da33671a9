"""The list of what is tried. A new model, or a new way to choose components, is one line here."""

from collections.abc import Sequence
from dataclasses import replace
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
from tsdep_core.forecasting.past import Past
from tsdep_core.subspaces.linked import linked_components

# A trend and two cycles, each of which takes a pair of components.
LEADING = (0, 1, 2, 3, 4)


def _linked(past: Past, window: int) -> tuple[int, ...]:
    return linked_components(past.drivers[0].values[: len(past)], past.target, window)


COMPONENT_CHOICES: dict[str, tuple[int, ...] | ComponentChoice] = {
    "leading": LEADING,
    "linked": _linked,
}
"""Ways to use only part of a driver, by the name that the tables give them."""

# MSSA-L is run with this many of the named drivers, at every window.
MAX_MSSA_DRIVERS = 5
# A choice that must be searched for at each refit is dear: it gets this many, at one window.
MAX_SEARCHED_DRIVERS = 2

GAIN_MODEL = "regression"
"""The model whose error, with and without a driver, is that driver's gain."""


def members(history: History, plan: Plan) -> list[Candidate]:
    """The candidates that the forecast combines. They choose their own drivers.

    The two steadiest driver models also run alone, so that the weights can turn from drivers
    that stop helping. They are listed twice even where there are no other series, so that adding
    some that are never selected changes nothing. Models that are seldom far off start with more
    trust, and most of it goes to the form with drivers, since those have passed a test.
    """
    window, selected = _window(history, plan), None if history.labels else ()
    return [
        Candidate("seasonal_naive", seasonal_naive),
        Candidate("ets", ets, trust=4),
        Candidate("arima", arima, trust=4),
        Candidate(GAIN_MODEL, regression),
        Candidate(GAIN_MODEL, regression, selected, trust=7),
        Candidate("var", var),
        Candidate("var", var, selected, trust=7),
        Candidate("pls", partial(pls, window=window), selected, window=window),
        Candidate("smap", smap, selected),
        Candidate("mssa", partial(mssa, window=window), selected, window=window),
    ]


def variants(history: History, plan: Plan) -> list[Candidate]:
    """Other forms of the members. They are compared, but a combination is no better for them."""
    window, listed = _window(history, plan), members(history, plan)
    candidates = [
        Candidate(f"ssa_{way}", partial(mssa, window=window, continuation=way), window=window)
        for way in ("recurrent", "vector")
    ]
    for member in listed:
        if member.drivers is None:
            candidates += [member.driverless(), replace(member, components=LEADING)]
    return candidates


def comparisons(columns: Sequence[int], windows: Sequence[int]) -> list[Candidate]:
    """Candidates that show what each named driver adds. They never enter the forecast."""
    candidates = [Candidate(GAIN_MODEL, regression, (column,)) for column in columns]
    for window in windows:
        model = partial(mssa, window=window)
        candidates.append(Candidate("mssa", model, window=window))
        candidates += [
            Candidate("mssa", model, (column,), components, window)
            for place, column in enumerate(columns[:MAX_MSSA_DRIVERS])
            for components in (None, *COMPONENT_CHOICES.values())
            if not callable(components) or (place < MAX_SEARCHED_DRIVERS and window == max(windows))
        ]
    return candidates


def default_windows(history: History, plan: Plan) -> list[int]:
    window = _window(history, plan)
    return sorted({max(2, round(window * share)) for share in (1 / 3, 2 / 3, 1)})


def _window(history: History, plan: Plan) -> int:
    """A window that the earliest origin can already afford."""
    first = int(plan.stops[0])
    return default_window(history.calendar, first - plan.start(first))
