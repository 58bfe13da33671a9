"""The list of what is tried. A new model, or a new way to choose components, is one line here."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tsdep_core.forecasting.drivers.leading_index import MIN_SERIES
from tsdep_core.forecasting.evaluation.backtest import Candidate, ComponentChoice
from tsdep_core.forecasting.evaluation.plan import Plan
from tsdep_core.forecasting.models import pretrained as chronos
from tsdep_core.forecasting.models.arima import arima
from tsdep_core.forecasting.models.boosting import boosting
from tsdep_core.forecasting.models.ets import ets
from tsdep_core.forecasting.models.inputs import default_window
from tsdep_core.forecasting.models.naive import seasonal_naive
from tsdep_core.forecasting.models.pls import pls
from tsdep_core.forecasting.models.recent_cycles import CYCLES, recent_cycles
from tsdep_core.forecasting.models.recent_days import MAX_HORIZON, recent_days
from tsdep_core.forecasting.models.regression import regression
from tsdep_core.forecasting.models.similar_days import similar_days
from tsdep_core.forecasting.models.similar_states import similar_states
from tsdep_core.forecasting.models.smap import smap
from tsdep_core.forecasting.models.ssa import mssa
from tsdep_core.forecasting.models.var import var
from tsdep_core.forecasting.past import Past
from tsdep_core.forecasting.preparing.history import History
from tsdep_core.forecasting.preparing.scales import target_scale
from tsdep_core.stats.logarithm import has_logarithm
from tsdep_core.subspaces.linked import linked_components

# A trend and two cycles, each of which takes a pair of components.
LEADING = (0, 1, 2, 3, 4)
# The search for linked components reads the latest steps, up to this many windows' worth.
WINDOWS_SEARCHED = 20

_mssa = partial(mssa, at_every_origin=False)


def _linked(past: Past, window: int) -> tuple[int, ...]:
    past = past.last(WINDOWS_SEARCHED * window)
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

LONG_HISTORY, LONG_DAILY_HISTORY = 900, 365

RESCALED = "_rescaled"
GAIN_MODEL = "regression"
"""The model whose error, with and without a driver, is that driver's gain."""


def members(
    history: History, plan: Plan, pretrained: str | os.PathLike[str] | None = None
) -> list[Candidate]:
    """The candidates that the forecast combines. They choose their own drivers.

    Models that are seldom far off start with more trust. Those that add nothing to a kind of
    series but time are left to `variants`.
    """
    models, has_known = _models(history, plan), bool(history.known)
    linear, other_scale = models[GAIN_MODEL], _has_other_scale(history, plan)
    listed = [models["seasonal_naive"], models["ets"], trees := models["boosting"]]
    if "similar_days" in models:
        listed += [models["similar_days"], linear]
        if has_known:
            listed.append(replace(_rescaled(linear) if other_scale else linear, net=True))
        elif other_scale:
            listed.append(_rescaled(linear))
    else:
        long = _is_long(history, plan)
        listed += _forms(linear, history, other_scale)
        listed += [replace(linear, net=True, trust=8)] * has_known
        plain, trust = partial(boosting, plain=True), 8 if long else 4
        listed.append(replace(trees, name="boosting_plain", model=plain, trust=trust, unbent=True))
        listed += [replace(trees, indexed=True, trust=4)] * _is_wide(history)
        if long:
            listed.append(replace(models["smap"], trust=4))
        else:
            listed += [*_forms(models["var"], history, other_scale=False), models["arima"]]
    listed += _specialists(history, plan)
    if has_known:
        listed.append(replace(models["ets"], drivers=None, net=True, only_known=True, trust=6))
    return listed if pretrained is None else [*listed, _pretrained(pretrained, history, plan)]


def _models(history: History, plan: Plan) -> dict[str, Candidate]:
    """Each model in its first form."""
    window, selected = _window(history, plan), None if history.labels else ()
    long = _is_long(history, plan)
    listed = [
        Candidate("seasonal_naive", seasonal_naive, trust=0.5),
        Candidate("ets", ets, trust=4),
        Candidate("arima", arima, trust=4),
        Candidate(GAIN_MODEL, regression, selected, trust=7),
        Candidate("var", var, selected, trust=7),
        Candidate("boosting", boosting, selected, trust=8 if long else 1.5, curves=True),
        Candidate("pls", partial(pls, window=window), selected, window=window),
        Candidate("smap", smap, selected),
        Candidate("mssa", partial(_mssa, window=window), selected, window=window),
    ]
    if history.calendar.steps_per_day > 1:
        listed.append(Candidate("similar_days", similar_days, selected, trust=7))
    return {candidate.name: candidate for candidate in listed}


def _specialists(history: History, plan: Plan) -> list[Candidate]:
    """The members that are made for one kind of series, and are not run on any other."""
    selected, first = None if history.labels else (), int(plan.stops[0])
    if history.calendar.steps_per_day > 1:
        days = Candidate("recent_days", recent_days, selected, trust=4)
        both = history.known and _has_other_scale(history, plan, for_counts=False)
        forms = [days, _rescaled(days)] if both else [replace(days, unbent=True)]
        return forms if history.horizon <= MAX_HORIZON else []
    long, wide = _is_long(history, plan), _is_wide(history)
    steps = first - plan.start(first)
    period = history.calendar.seen_in(steps).period
    cycles = period > 1 and steps >= CYCLES * period + history.horizon
    return [
        *[Candidate("similar_states", similar_states, selected, trust=4, factors=wide)]
        * (long or wide),
        *[Candidate("recent_cycles", recent_cycles, trust=4, unbent=True)] * (cycles and not long),
    ]


def _is_long(history: History, plan: Plan) -> bool:
    """On a long history trees pay, and the models that economise on parameters do not."""
    steps = len(history.target) - plan.start(len(history.target))
    return steps >= (LONG_DAILY_HISTORY if history.calendar.days_per_week else LONG_HISTORY)


def _is_wide(history: History) -> bool:
    return len(history.labels) >= MIN_SERIES


def _forms(member: Candidate, history: History, other_scale: bool) -> list[Candidate]:
    """The two steadiest models hedge their choices: of a scale, and of a few drivers among many.

    They also run alone, so that the weights can turn from drivers that stop helping. That form is
    listed even where there are no other series, so that adding a few that are never selected
    changes nothing.
    """
    forms = [member, *[_rescaled(member)] * other_scale]
    if _is_wide(history):
        forms.append(replace(member, indexed=True))
    trust = 4 if len(forms) > 1 else member.trust
    return [replace(member.driverless(), trust=1), *(replace(form, trust=trust) for form in forms)]


def _rescaled(member: Candidate) -> Candidate:
    return replace(member, name=member.name + RESCALED, rescaled=True)


def _has_other_scale(history: History, plan: Plan, *, for_counts: bool = True) -> bool:
    """`for_counts` says whether an asinh about zero is one."""
    first = int(plan.stops[0])
    values = history.target[plan.start(first) : first]
    if history.period is not None or not np.isfinite(values).any():
        return False
    period = min(history.calendar.seen_in(len(values)).periods, default=1)
    if has_logarithm(values):
        return True
    bend = target_scale(values, period).asinh
    return bend is not None and (for_counts or bend[0] != 0)


def _pretrained(source: str | os.PathLike[str], history: History, plan: Plan) -> Candidate:
    name = os.fspath(source) if isinstance(source, os.PathLike) else source
    chronos.load(name)  # So that a wrong name is refused before anything is fitted.
    with_drivers = bool(history.labels) and chronos.takes_drivers(name)
    series = 1 + with_drivers * max(len(history.known), min(len(history.labels), 3))
    every = math.ceil((len(plan.stops) - 1) / chronos.origins_afforded(len(history.target), series))
    model = partial(chronos.pretrained, name=name)
    return Candidate("pretrained", model, None if with_drivers else (), plain=True, every=every)


def variants(history: History, plan: Plan, listed: Sequence[Candidate]) -> list[Candidate]:
    """The other models, and other forms of the members. They are only compared."""
    window, models = _window(history, plan), list(_models(history, plan).values())
    candidates = models + [
        Candidate(f"ssa_{way}", partial(_mssa, window=window, continuation=way), window=window)
        for way in ("recurrent", "vector")
    ]
    candidates += [each.driverless() for each in models if each.drivers is None]
    leading = [each for each in models if each.drivers is None and not each.curves]
    candidates += [replace(each, components=LEADING) for each in leading]
    # These make the combination without drivers, which needs the early origins for its weights.
    alone = [replace(each.driverless(), present=False) for each in listed]
    return alone + _only_scored(candidates)


def comparisons(columns: Sequence[int], windows: Sequence[int]) -> list[Candidate]:
    """Candidates that show what each named driver adds. They never enter the forecast."""
    candidates = [Candidate(GAIN_MODEL, regression, (column,)) for column in columns]
    for window in windows:
        model = partial(_mssa, window=window)
        candidates.append(Candidate("mssa", model, window=window))
        candidates += [
            Candidate("mssa", model, (column,), components, window)
            for place, column in enumerate(columns[:MAX_MSSA_DRIVERS])
            for components in (None, *COMPONENT_CHOICES.values())
            if not callable(components) or (place < MAX_SEARCHED_DRIVERS and window == max(windows))
        ]
    return _only_scored(candidates)


def _only_scored(candidates: Sequence[Candidate]) -> list[Candidate]:
    return [replace(each, early=False, present=False) for each in candidates]


def default_windows(history: History, plan: Plan) -> list[int]:
    window = _window(history, plan)
    return sorted({max(2, round(window * share)) for share in (1 / 3, 2 / 3, 1)})


def _window(history: History, plan: Plan) -> int:
    """A window that the earliest origin can already afford."""
    first = int(plan.stops[0])
    return default_window(history.calendar, first - plan.start(first))
