"""Join the tests of each pair into its verdict, corrected for the number of pairs.

A pair's verdict needs only its own evidence, that of its reverse, and the study's `Thresholds`.
So the verdicts are made a block of targets at a time, and no step holds every pair.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import permutations

import numpy as np
import pandas as pd
from scipy import sparse, special

from tsdep_core.arrays import Indices, Mask, Vector
from tsdep_core.ccm.dynamics import NONLINEAR_P
from tsdep_core.granger.evidence import COMMON_FACTOR, NOTHING, VIA
from tsdep_core.granger.same_step import fits_better
from tsdep_core.screening.columns import Columns
from tsdep_core.screening.panel import Panel
from tsdep_core.screening.reasons import VERDICTS, reasons, via_text
from tsdep_core.screening.thresholds import FAMILIES, Thresholds

# Verdicts other than `direct` rest on one of the other families, and are held to this share of
# alpha, so that all of them together add little to its false alarms.
SECOND_RANK = 0.5
# No series is measured exactly or at an instant, so a strong link leaves a trace in the reverse
# direction, and one within the step leaves a trace at lag one. A link is taken for such a trace
# when its effect is below these shares of theirs.
REVERSE_TRACE, SAME_STEP_TRACE = 0.2, 0.05
# A link that removes less of the error variance than this is true but of little use.
NEGLIGIBLE_EFFECT = 0.01
# A direct link is stable when each half of the data shows it at this one-sided level.
STABLE_P = 0.05
# The smallest effect that a pair could show is the one found with this chance, at a lag whose
# regressors have this prior weight, as the first has.
POWER, FIRST_LAG_PRIOR = 0.8, 0.15


class _Side:
    """The evidence for a list of pairs, by column. It is NaN where a pair was not tested."""

    def __init__(
        self,
        panel: Panel,
        evidence: Mapping[str, pd.DataFrame],
        thresholds: Thresholds,
        drivers: Indices,
        targets: Indices,
    ) -> None:
        self.alpha, self.thresholds, self._evidence = panel.settings.alpha, thresholds, evidence
        self.drivers, self.targets = drivers, targets
        self.ruled_out = panel.ruled_out(drivers, targets)
        count, self._rows, self._columns = len(panel.names), {}, dict[str, Vector]()
        for name, table in evidence.items():
            codes = table["driver"].to_numpy(np.int64) * count + table["target"].to_numpy()
            self._rows[name] = pd.Index(codes).get_indexer(drivers * count + targets)

    def __getitem__(self, name: str) -> Vector:
        """A column of the Granger evidence, or with the prefix `ccm_` of cross mapping's."""
        if name not in self._columns:
            table = "ccm_evidence" if name.startswith("ccm_") else "granger_evidence"
            column = self._evidence[table][name.removeprefix("ccm_")]
            values = column.to_numpy(dtype=float, na_value=np.nan)
            self._columns[name] = np.append(values, np.nan)[self._rows[table]]
        return self._columns[name]

    def q(self, family: str) -> Vector:
        if family not in self._columns:
            name = "ccm_p_value" if family == "ccm" else FAMILIES[family][1]
            self._columns[family] = self.thresholds.q[family](self[name])
        return self._columns[family]

    @cached_property
    def significant(self) -> Mask:
        return (self.q("conditional") <= self.alpha) & ~np.isnan(self["first_half_p"])


def decide(
    panel: Panel, names: Iterable[str], evidence: Mapping[str, pd.DataFrame], thresholds: Thresholds
) -> pd.DataFrame:
    """The rows of `dependencies` for the targets in `names`, by driver and then by target.

    `evidence` must hold the rows of these targets, and the `notable` ones that they drive.
    """
    numbers = np.array(panel.numbers(names), dtype=np.int64)
    drivers, places = np.nonzero(np.arange(len(panel.names))[:, None] != numbers)
    targets = numbers[places]
    own = _Side(panel, evidence, thresholds, drivers, targets)
    found = _judge(panel, own, _Side(panel, evidence, thresholds, targets, drivers))
    table = _columns(own, found)
    grounds = ("textbook", "textbook_p", "transform", "z", "freedom", "pairwise_p", "ccm_skill")
    row_facts = {name: own[name] for name in grounds} | found | table
    table["reason"] = reasons(panel, row_facts, thresholds.q["conditional"].cutoff(own.alpha))
    table["via"] = via_text(panel, table["via"])
    words = {"driver": panel.names, "target": panel.names, "verdict": VERDICTS}
    table |= {name: pd.array(text, dtype="str").take(table[name]) for name, text in words.items()}
    kinds = {"lag": "Int64", "sign": "Int64"}
    kinds |= dict.fromkeys(("stable", "negligible", "oriented"), "boolean")
    return pd.DataFrame(table | {name: pd.array(table[name], kind) for name, kind in kinds.items()})


def _judge(panel: Panel, own: _Side, back: _Side) -> Columns:
    """Each pair's place in `VERDICTS`, and the findings that led to it."""
    drivers, targets, bar = own.drivers, own.targets, own.alpha * SECOND_RANK
    one_sided = back.ruled_out | ~np.isin(drivers, panel.numbers(panel.targets))
    same_step_q = np.maximum(own.q("same_step"), np.where(one_sided, 0, back.q("same_step")))
    together = same_step_q <= bar
    direct, reverse = _direct(own, back, together), _direct(back, own, together)
    echo, via = own.significant & _is_echo(own, back), _via(own, direct, len(panel.names))
    indirect = ((own.q("pairwise") <= bar) | own.significant) & (via != NOTHING).any(axis=1) & ~echo
    coupled = (own.q("ccm") <= bar) & _maps_this_way(own, back, reverse)
    for row in np.flatnonzero(coupled & ~(direct | indirect | together)):
        parents = drivers[direct & (targets == targets[row])]
        pair = drivers[row], targets[row]
        between = _between(own.thresholds.arrows, len(panel.names), *pair, parents)[: len(VIA)]
        via[row, : len(between)], indirect[row] = between, len(between) > 0
    factor = panel.factors.shared_by(drivers, targets)
    forward, backward = _runs_this_way(own, back, factor), _runs_this_way(back, own, factor)
    synchronous = together & (~reverse | own.significant)
    cases = {
        "untestable": np.isnan(own["p_value"]),
        "direct": direct,
        "indirect": indirect & ~(synchronous & (forward | backward)),
        "synchronous": synchronous,
        "coupled": coupled & ~together,
    }
    return {
        "verdict": np.select(list(cases.values()), [VERDICTS.index(name) for name in cases], 0),
        "via": via,
        "oriented": np.select([forward, backward | reverse], [1.0, 0.0], np.nan),
        "same_step_q": same_step_q,
        "together": together,
        "significant": own.significant,
        "echo": echo,
        "reverse": reverse,
        "declared": back.ruled_out,
        "factor": factor,
    }


def _columns(own: _Side, found: Columns) -> Columns:
    """The columns of `dependencies`, as numbers. `reason` is still to be written."""
    kinds = ("direct", "indirect", "synchronous", "coupled")
    linked = [found["verdict"] == VERDICTS.index(kind) for kind in kinds]
    direct, indirect, synchronous, _ = linked
    # An indirect link is described by cross mapping if no Granger test showed it.
    mapped = ~own.significant & (own.q("pairwise") > own.alpha * SECOND_RANK)
    indirect_lag = np.where(mapped, own["ccm_lag"], own["pairwise_lag"])
    indirect_q = np.where(mapped, own.q("ccm"), np.fmin(own.q("pairwise"), own.q("conditional")))
    q_values = [own.q("conditional"), indirect_q, found["same_step_q"], own.q("ccm")]
    signs = [np.where(own["sign"] == 0, np.nan, own["sign"]), np.sign(own["same_step_effect"])]
    first, second = np.where(direct, [own["first_half_p"], own["second_half_p"]], np.nan)
    return {
        "driver": own.drivers,
        "target": own.targets,
        "verdict": found["verdict"],
        "lag": np.select(linked, [own["lag"], indirect_lag, 0, own["ccm_lag"]], np.nan),
        "effect": np.where(synchronous, np.abs(own["same_step_effect"]), own["effect"]),
        "q_value": np.select(linked, q_values, own.q("conditional")),
        "granger_p": own["p_value"],
        "ccm_p": own["ccm_p_value"],
        "via": np.where(indirect[:, None], found["via"], NOTHING),
        "reason": None,
        "sign": np.select([direct, synchronous], signs, np.nan),
        "stable": np.where(direct, np.maximum(first, second) < STABLE_P, np.nan),
        "first_half_p": first,
        "second_half_p": second,
        "negligible": np.where(direct, own["effect"] < NEGLIGIBLE_EFFECT, np.nan),
        "oriented": np.where(synchronous, found["oriented"], np.nan),
        "ccm_lead_p": own["ccm_lead_p"],
        "detectable_effect": _detectable(own),
    }


def _via(own: _Side, direct: Mask, count: int) -> Indices:
    """What explains each pair, keeping only the factor and parents that are themselves `direct`."""
    via = np.nan_to_num(np.column_stack([own[name] for name in VIA]), nan=NOTHING).astype(np.int64)
    shown = np.isin(via * count + own.targets[:, None], (own.drivers * count + own.targets)[direct])
    return np.where(shown | (via == COMMON_FACTOR), via, NOTHING)


def _direct(own: _Side, back: _Side, together: Mask) -> Mask:
    trace = together & (own["effect"] < SAME_STEP_TRACE * np.abs(own["same_step_effect"]))
    return own.significant & (own["explained"] == 0) & ~_is_echo(own, back) & ~trace


def _is_echo(own: _Side, back: _Side) -> Mask:
    return back.significant & (own["effect"] < REVERSE_TRACE * back["effect"])


def _runs_this_way(own: _Side, back: _Side, factor: Indices) -> Mask:
    """Whether a same-step link runs from the driver to the target, by decree or by its shocks.

    Of two series that follow one `factor`, the more exact view of it would pass for the cause.
    """
    forward, backward = (
        np.where(np.isnan(back[theirs]), own[ours], (own[ours] + back[theirs]) / 2)
        for ours, theirs in permutations(("forward_misfit", "backward_misfit"))
    )
    shown = fits_better(forward, backward) & (own["adjacent_p"] <= own.alpha * SECOND_RANK)
    return (shown & (factor == 0) | back.ruled_out) & ~own.ruled_out


def _maps_this_way(own: _Side, back: _Side, reverse: Mask) -> Mask:
    """Whether the cross map converges, and peaks further back than the reverse link explains.

    If the target drives the "driver" at lag k, the target's own delay vector foresees it up to
    dimension - 1 - k steps back. Only a peak beyond that speaks for this direction.
    """
    lag = own["ccm_lag"]
    foreseen = np.where(reverse, np.maximum(own["ccm_dimension"] - back["lag"], 0), 0)
    outdone = (own["ccm_skill"] < back["ccm_skill"]) & (lag <= back["ccm_lag"])
    outdone &= back["ccm_p_value"] <= own.alpha
    applies = (own["ccm_converges"] == 1) & (own["ccm_nonlinear_p"] < min(NONLINEAR_P, own.alpha))
    return applies & (own["ccm_lead_p"] <= own.alpha) & (lag > foreseen) & ~outdone


def _between(arrows: Indices, count: int, driver: int, target: int, parents: Indices) -> Indices:
    """The target's `parents` through which a chain or a common cause joins it to `driver`."""
    arrows = arrows[arrows[:, 0] != target]
    graph = sparse.csr_array((np.ones(len(arrows)), tuple(arrows.T)), shape=(count, count))
    reached = np.arange(count) == driver
    for links in (graph, graph.T):  # up to the ancestors, then down from them
        while (grown := reached | (links @ reached > 0)).sum() > reached.sum():
            reached = grown
    return parents[reached[parents]]


def _detectable(own: _Side) -> Vector:
    """The share of the error variance whose t would pass the study's bar with chance `POWER`."""
    needed = own.thresholds.q["conditional"].cutoff(own.alpha) * FIRST_LAG_PRIOR
    z = special.ndtri(POWER) - special.ndtri(needed / 2)
    return -np.expm1(-z * z / np.maximum(own["freedom"], 1))
