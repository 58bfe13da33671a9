"""Which of the new steps are anomalies, with false alarms held down over the whole study.

Tonight's scores are ranked among the study's highest scores on past nights of the same length (the
maxT rule of Westfall and Young 1993). That ranking, not the t behind a score, decides, so heavy
tails, bursts and series that move together are allowed for as they really are.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from scipy import ndimage

from tsdep_core.arrays import Indices, Mask, Vector
from tsdep_core.effects.departures import contributions, departures
from tsdep_core.effects.model.fitted import Fitted
from tsdep_core.effects.model.measured import Measured
from tsdep_core.effects.scores import VIEWS, strongest_view

# The shares of quiet nights on which a departure, or a stuck meter, may be reported. With room
# for a future that is somewhat unlike the past, they keep within one night in twenty.
ALARM_RATE = 0.035
STUCK_RATE = 0.005
# A spike is a one-step jump of this many usual ones, of which this share at most stays.
SPIKE_SIZE = 6.0
SPIKE_REMAINDER = 0.35


def flag_steps(scored: Iterable[tuple[str, pd.DataFrame, range]]) -> pd.DataFrame:
    """The anomalies among each series' new steps, given its name, its scores and those steps.

    `p_value` is the chance that a quiet night shows as much anywhere in the study.
    """
    highest, nights, tests, candidates = np.zeros(0), [], 0, []
    for name, scores, steps in scored:
        first, stop = np.searchsorted(scores.index, [steps.start, steps.stop])
        first = max(first, stop // 2, 1)  # Half of a series must remain as its past.
        if (new := int(stop - first)) < 1:
            continue
        told = strongest_view(scores, new)
        values = told["score"]
        past = ndimage.maximum_filter1d(values[:first][::-1], new, mode="wrap", origin=-(new // 2))
        # A shorter past is repeated, so that every night has every series.
        length = max(len(highest), len(past))
        highest = np.maximum(np.resize(highest, length), np.resize(past, length))
        nights.append(first / new)
        tests += new
        stuck = ~np.isnan(told["stuck_chance"][first:stop])
        if (notable := stuck | (values[first:stop] > -np.log(ALARM_RATE))).any():
            at = first + np.flatnonzero(notable)
            found = {key: each[at] for key, each in told.items()}
            candidates.append(pd.DataFrame(found | {"series": name}, scores.index[at]))
    if not candidates:
        return pd.DataFrame(columns=["position", "series", "p_value"])
    rows, count = pd.concat(candidates).reset_index(names="position"), np.median(nights)
    exceeded = 1 - np.searchsorted(np.sort(highest), rows["score"]) / len(highest)
    # Tonight's own place among the nights. Beyond their reach, Bonferroni's bound is the closer.
    record = np.minimum(1 / (count + 1), len(VIEWS) * tests * np.exp(-rows["score"]))
    stuck = rows["stuck_chance"].notna()
    rows["p_value"] = (exceeded * count / (count + 1) + record).mask(
        stuck, rows["stuck_chance"] * tests
    )
    return rows[rows["p_value"] <= np.where(stuck, STUCK_RATE, ALARM_RATE)]


def describe(
    models: Mapping[str, Fitted], own: Measured, flagged: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One series' rows of `anomalies` and `attributions`, with positions in place of times."""
    name, model = own.name, models[own.name]
    described, shares = [], []
    for horizon, rows in flagged.groupby("steps_before"):
        ends, stuck = rows["position"].to_numpy(dtype=int), rows["stuck_chance"].notna().to_numpy()
        parts, values = contributions(models, name, ends, int(horizon)), own.values[ends]
        expected = model.equation.scale.own(model.history["value"].to_numpy()[ends])
        parts[stuck] = 0.0
        parts[name] = np.where(stuck, values - expected, parts[name])
        departure = parts.sum(axis=1).to_numpy()
        toward = parts.mul(np.sign(departure), axis=0)
        others = toward.drop(columns=name)
        driven = (others.sum(axis=1) > toward[name]).to_numpy()
        kinds = {
            "driven": driven,
            "zero": (values == 0) & (stuck | own.odd_zero[ends]),
            "stuck": stuck,
            "spike": _spikes(models, own, ends),
        }
        rows = rows.assign(value=values, expected=values - departure, departure=departure)
        rows["kind"] = np.select(list(kinds.values()), list(kinds), "unexplained")
        rows["cause"] = np.where(driven, others.idxmax(axis=1), name) if driven.any() else name
        rows.loc[stuck, ["sigmas", "steps_before"]] = np.nan
        described.append(rows)
        shares.append(_long(parts, ends, departure).assign(series=name))
    return pd.concat(described), pd.concat(shares)


def cleared_of_faults(anomalies: pd.DataFrame) -> pd.DataFrame:
    """A spike or a zero that another series followed really happened."""
    driven, kinds = anomalies[anomalies["kind"] == "driven"], anomalies["kind"].copy()
    for cause, followers in driven.groupby("cause"):
        mine = anomalies[(anomalies["series"] == cause) & kinds.isin(["spike", "zero"])]
        delays = followers["position"].to_numpy() - mine["position"].to_numpy()[:, None]
        followed = ((delays >= 0) & (delays < followers["steps_before"].to_numpy())).any(axis=1)
        kinds[mine.index[followed]] = "unexplained"
    return anomalies.assign(kind=kinds)


def _long(parts: pd.DataFrame, ends: Indices, departure: Vector) -> pd.DataFrame:
    sources = parts.shape[1]
    amounts, totals = parts.to_numpy().ravel(), np.repeat(departure, sources)
    rows = {
        "position": np.repeat(ends, sources),
        "source": np.tile(parts.columns, len(ends)),
        "contribution": amounts,
        "share": amounts / np.where(totals == 0, np.nan, totals),
    }
    return pd.DataFrame(rows)[amounts != 0]


def _spikes(models: Mapping[str, Fitted], own: Measured, ends: Indices) -> Mask:
    """Sudden jumps that were gone a step later or, at the last step, left the series' range."""
    model, last = models[own.name], own.span.stop - 1
    jumps = np.nan_to_num(model.history["innovation"].to_numpy()[ends])
    after = departures(models, own.name, range(ends.min() + 1, ends.max() + 2), [2])[0]
    gone = np.abs(after[ends - ends.min()]) <= SPIKE_REMAINDER * np.abs(jumps)
    earlier = own.ordinary[:last]
    beyond = not np.nanmin(earlier) <= own.values[last] <= np.nanmax(earlier)
    alone = own.gross[last] or (beyond and not model.equation.unit_root)
    sudden = np.abs(jumps) >= SPIKE_SIZE * model.equation.innovation_sd
    return sudden & np.where(ends == last, alone, gone)
