"""Tables that set the models side by side, and say what each driver adds."""

import os
from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdep_core.arrays import Matrix
from tsdep_core.checks import whole_number
from tsdep_core.compute.threads import single_blas_thread
from tsdep_core.forecasting.candidates import (
    COMPONENT_CHOICES,
    GAIN_MODEL,
    RESCALED,
    comparisons,
    default_windows,
    members,
    variants,
)
from tsdep_core.forecasting.ensemble import (
    COMBINATION,
    Combined,
    backtest_members,
    combine_members,
    future_table,
    quantile_levels,
)
from tsdep_core.forecasting.evaluation.backtest import Backtest, Candidate, run_backtest
from tsdep_core.forecasting.evaluation.plan import plan_backtest
from tsdep_core.forecasting.evaluation.quantile_scores import quantile_scores
from tsdep_core.forecasting.evaluation.scores import (
    gain_and_p,
    mean_size,
    naive_error,
    reported_errors,
)
from tsdep_core.forecasting.notes import warnings_of
from tsdep_core.forecasting.preparing.history import History, build_history

HELPFUL_P = 0.05
GAIN_COLUMNS = {
    "target": "str",
    "driver": "str",
    "model": "str",
    "step": "Int64",
    "rmse_without": "float64",
    "rmse_with": "float64",
    "gain": "float64",
    "p_value": "float64",
    "test": "str",
    "helpful": "bool",
    "known": "bool",
    "selected_share": "float64",
}
_LABEL_TYPES = {"components": "str", "window_length": "Int64"}


def compare_forecasts(
    frame: pd.DataFrame,
    target: Hashable,
    horizon: int,
    *,
    drivers: Iterable[Hashable] = (),
    known: Iterable[Hashable] = (),
    holidays: str | None = None,
    windows: Iterable[int] | None = None,
    sliding: int | None = None,
    origins: int | None = None,
    refit_every: int | None = None,
    quantiles: Iterable[float] = (),
    pretrained: str | os.PathLike[str] | None = None,
    members_only: bool = False,
    **options: Any,
) -> dict[str, pd.DataFrame]:
    """Return the forecast's tables for one target, by their names. `options` are `forecast`'s.

    `drivers` and `windows` add rows to the comparison and never change the forecast: they may
    have been chosen with the whole history in view. The gain is also reported for the drivers
    that are known in advance or that the forecast itself selects. `members_only` gives the same
    forecast, and compares nothing that is not part of it. The `attrs` of "forecasts" hold the
    `notes`, the `warnings` among them, and the lower and upper `bounds` of each step.
    """
    levels = quantile_levels(quantiles)
    history = build_history(frame, target, horizon, known=known, holidays=holidays, **options)
    plan = plan_backtest(history, origins=origins, refit_every=refit_every, sliding=sliding)
    named = [] if members_only else list(history.columns(drivers))
    lengths = default_windows(history, plan) if windows is None else windows
    lengths = sorted({whole_number(length, "window", least=2) for length in lengths})
    with single_blas_thread():
        listed = members(history, plan, pretrained)
        beside = (
            [] if members_only else variants(history, plan, listed) + comparisons(named, lengths)
        )
        backtest, combined = backtest_members(history, plan, listed, beside)
        unnamed = [column for column in backtest.decisions[-1].selected if column not in named]
        if unnamed and not members_only:
            more = run_backtest(history, plan, comparisons(unnamed, ()), earlier=backtest)
            backtest.outcomes.update(more.outcomes)
            named += unnamed
        future = future_table(history, backtest, combined, levels)
        entries = _entries(history, backtest, combined, "; ".join(future.attrs["notes"]) or None)
        scores = quantile_scores(history, backtest, combined, levels)
    future = future.rename_axis("time").reset_index()
    future.insert(0, "target", history.name)
    asked = {f"q_{level}": level for level in levels}
    forecasts = future.drop(columns=list(asked))
    forecasts.attrs |= {"warnings": warnings_of(history, backtest), "circular": history.period}
    forecasts.attrs["bounds"] = [end.tolist() for end in backtest.limits[-1].ends()]
    return {
        "backtests": _backtests(history, backtest, entries),
        "forecast_scores": pd.DataFrame([each.labels | each.scores for each in entries]).astype(
            _LABEL_TYPES | {"test": "str", "note": "str"}
        ),
        "forecasts": forecasts,
        "forecast_quantiles": future.assign(steps_ahead=range(1, horizon + 1))
        .rename(columns=asked)
        .melt(["target", "time", "steps_ahead"], levels, "quantile", "value")
        .astype({"quantile": float, "value": float}),
        "quantile_scores": scores,
        "driver_gains": _driver_gains(history, backtest, named),
    }


class _Entry(NamedTuple):
    labels: dict[str, Any]
    scores: dict[str, Any]
    predicted: Matrix
    drivers: list[str]
    """At each origin. Those in `labels` are the present's."""


def _entries(
    history: History, backtest: Backtest, combined: Combined, notes: str | None
) -> list[_Entry]:
    unit, overlap = naive_error(history, backtest), backtest.plan.overlap(history.horizon)

    names = cache(history.names)

    def entry(
        candidate: Candidate, predicted: Matrix, without: Matrix | None, note: str | None
    ) -> _Entry:
        drivers = [names(each) for each in _drivers_by_origin(history, backtest, candidate)]
        choices = {choice: name for name, choice in COMPONENT_CHOICES.items()}
        labels = {
            "target": history.name,
            "model": candidate.name,
            "drivers": drivers[-1],
            "driver_choice": _driver_choice(candidate),
            "components": None if candidate.components is None else choices[candidate.components],
            "window_length": candidate.window,
        }
        errors = reported_errors(backtest, predicted, candidate.every)
        # Only a regression is its own driverless form with some coefficients set to zero.
        nested = candidate.name.removesuffix(RESCALED) in (GAIN_MODEL, "var") and not candidate.net
        test = "clark_west" if nested else "diebold_mariano"
        baseline = None if without is None else reported_errors(backtest, without, candidate.every)
        gain, p_value = gain_and_p(baseline, errors, test, -(-overlap // candidate.every))
        if candidate.every > 1 and note is None:
            beside = mean_size(reported_errors(backtest, combined.predicted, candidate.every))
            note = f"run at one origin in {candidate.every}; there the combination has {beside:.4g}"
        failed = errors is None or (candidate.present and np.isnan(predicted[-1]).any())
        scores = {
            "rmse": mean_size(errors),
            "mase": mean_size(errors, power=1) / unit,
            "origins": 0 if errors is None else len(errors),
            "gain": gain,
            "p_value": p_value,
            "test": None if np.isnan(p_value) else test,
            "weight": combined.weights.get(candidate, np.nan),
            "chosen": predicted is combined.predicted,
            "status": "failed" if failed else "ok",
            "note": note,
        }
        return _Entry(labels, scores, predicted, drivers)

    outcomes, own = backtest.outcomes, [member.driverless() for member in combined.members]
    whole = replace(next(iter(outcomes)), name=COMBINATION)
    if history.labels and all(member in outcomes for member in own):
        alone = combine_members(backtest, own).predicted
        entries = [
            entry(replace(whole, drivers=None), combined.predicted, alone, notes),
            entry(replace(whole, present=False), alone, None, None),
        ]
    else:
        whole = replace(whole, drivers=None if history.labels else ())
        entries = [entry(whole, combined.predicted, None, notes)]
    for candidate, outcome in outcomes.items():
        driverless = outcomes.get(candidate.driverless(), outcome)
        without = None if driverless is outcome else driverless.predicted
        entries.append(entry(candidate, outcome.predicted, without, outcome.failure))
    return entries


def _driver_choice(candidate: Candidate) -> str:
    if candidate.indexed:
        return "indexed"
    if candidate.net:
        return "curves"
    return "selected" if candidate.drivers is None else "named" if candidate.drivers else "none"


def _drivers_by_origin(
    history: History, backtest: Backtest, candidate: Candidate
) -> list[tuple[int, ...]]:
    if candidate.drivers is not None:
        return [candidate.drivers] * len(backtest.decisions)
    columns = [each.indexed if candidate.indexed else each.selected for each in backtest.decisions]
    if candidate.only_known:
        return [tuple(column for column in each if column in history.known) for each in columns]
    return columns


def _backtests(history: History, backtest: Backtest, entries: list[_Entry]) -> pd.DataFrame:
    labels = pd.DataFrame([each.labels for each in entries]).astype(_LABEL_TYPES)
    predicted = np.array([each.predicted for each in entries])
    entry, origin, step = np.nonzero(np.isfinite(predicted) & np.isfinite(backtest.actual))
    table = labels.iloc[entry].reset_index(drop=True)
    then = np.array([each.drivers for each in entries], dtype=object)
    table["drivers"] = pd.Series(then[entry, origin], dtype="str")
    stops = backtest.plan.stops[origin]
    return table.assign(
        origin=history.index[stops - 1],
        step=step + 1,
        time=history.index[stops + step],
        actual=backtest.actual[origin, step],
        predicted=predicted[entry, origin, step],
        reported=origin >= backtest.plan.first_reported,
    )


def _driver_gains(history: History, backtest: Backtest, columns: list[int]) -> pd.DataFrame:
    errors = {
        candidate.drivers: reported_errors(backtest, outcome.predicted)
        for candidate, outcome in backtest.outcomes.items()
        if candidate.name == GAIN_MODEL and candidate.components is None and not candidate.indexed
    }
    rows = []
    for column in columns:
        share = np.mean([column in each.selected for each in backtest.decisions])
        for step in (None, *range(1, history.horizon + 1)):
            steps = slice(None) if step is None else slice(step - 1, step)
            without, with_driver = (
                None if table is None else table[:, steps]
                for table in (errors[()], errors[(column,)])
            )
            overlap = backtest.plan.overlap(step or history.horizon)
            gain, p_value = gain_and_p(without, with_driver, "clark_west", overlap)
            rows.append(
                (
                    history.name,
                    history.names([column]),
                    GAIN_MODEL,
                    step,
                    mean_size(without),
                    mean_size(with_driver),
                    gain,
                    p_value,
                    "clark_west",
                    gain > 0 and p_value < HELPFUL_P,
                    column in history.known,
                    share,
                )
            )
    return pd.DataFrame(rows, columns=list(GAIN_COLUMNS)).astype(GAIN_COLUMNS)
