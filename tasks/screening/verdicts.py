"""From the blocks of both screens to each pair's verdict, without holding all pairs at once."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tasks.caching import cached_task
from tasks.screening.notable import NOTABLE, evidence_of
from tasks.screening.panel import PanelReference, load_panel
from warehouse.storage.cache import Entry, Output, gather_frames
from warehouse.storage.sorting import descending_values

if TYPE_CHECKING:
    from tsdep_core.screening import Thresholds
    from tsdep_core.screening.panel import Panel

# Of the pairs that are related but give no direction, `linked` keeps this many of each verdict.
MAX_UNDIRECTED = 1000
# A hidden driver is suspected when this share of the pairs are related, and no factor is found.
# Among three series a chain alone relates every pair.
NEARLY_ALL, MIN_PAIRS = 0.8, 6


@cached_task("Thresholds")
def find_thresholds(
    panel: PanelReference, granger: Sequence[Entry], ccm: Sequence[Entry]
) -> Output:
    """A frame for each family of p-values with its q-values' steps, and the frame `arrows`."""
    from tsdep_core.screening.thresholds import FAMILIES, passing
    from tsdep_core.stats.multiple_testing import Adjustment

    blocks, q = {"granger_evidence": granger, "ccm_evidence": ccm}, {}
    for family, (table, column) in FAMILIES.items():
        with descending_values([block.path(table) for block in blocks[table]], column) as values:
            q[family] = Adjustment.streamed(*values)
    columns = ["driver", "target", "p_value"]
    arrows = [passing(block.frame(NOTABLE, columns), q, panel.settings.alpha) for block in granger]
    frames = {family: pd.DataFrame({"p": each.p, "q": each.q}) for family, each in q.items()}
    frames["arrows"] = pd.DataFrame(np.vstack(arrows), columns=columns[:2])
    return Output(frames, {family: each.count for family, each in q.items()})


@cached_task("Verdicts")
def decide_verdicts(
    panel: PanelReference,
    targets: Sequence[str],
    own: Mapping[str, Entry],
    notable: Mapping[str, Sequence[Entry]],
    thresholds: Entry,
    with_factors: bool,
) -> Output:
    """Frames `dependencies` and `linked` for a block of `targets`.

    By the name of each screen's evidence, `own` has their block and `notable` every block's rows.
    """
    from tsdep_core.screening import decide, factor_table

    whole = load_panel(panel)
    numbers = whole.numbers(targets)
    evidence = {name: evidence_of(own[name].frame(name), notable[name], numbers) for name in own}
    table = decide(whole, targets, evidence, _thresholds(thresholds))
    frames = {"dependencies": table, "linked": _strongest(table)}
    frames |= {"factors": factor_table(whole)} if with_factors else {}
    missed = table[table["verdict"] == "none"].nsmallest(1, "granger_p")
    undirected = (table["verdict"] == "synchronous") & table["oriented"].isna()
    counts = table["verdict"].value_counts().to_dict()
    facts = {
        "counts": counts
        | {"undirected": int((undirected & (table["driver"] < table["target"])).sum())},
        "tested": len(table) - counts.get("untestable", 0),
        **_pair_counts(table, whole),
        "factors": whole.factors.loadings.shape[1],
        "nearest_miss": missed[["driver", "target", "q_value", "granger_p"]].to_dict("records"),
    }
    return Output(frames, facts)


@cached_task("Verdicts")
def join_verdicts(blocks: Sequence[Entry]) -> Output:
    """The frame `linked`: the rows of `dependencies` that show a link, strongest first."""
    facts = [block.facts for block in blocks]
    counts = sum((Counter(each["counts"]) for each in facts), Counter[str]())
    tested = sum(each["tested"] for each in facts)
    misses = sorted(
        (m for each in facts for m in each["nearest_miss"]), key=lambda m: m["granger_p"]
    )
    pairs, related = (round(sum(each[key] for each in facts)) for key in ("pairs", "related"))
    warnings = []
    if pairs >= MIN_PAIRS and related >= NEARLY_ALL * pairs and not facts[0]["factors"]:
        warnings.append(
            f"Nearly all the {pairs:,} pairs of series are linked. The likely cause is a hidden "
            "common driver that is not in the study, such as the weather or the business cycle. "
            "Add it if you can, and read the direct links as leads, not as causes."
        )
    return Output(
        {"linked": _strongest(gather_frames(blocks, "linked"))},
        {"warnings": warnings, "nearest_miss": misses[:1], "counts": counts, "tested": tested},
    )


def _pair_counts(table: pd.DataFrame, whole: "Panel") -> dict[str, float]:
    """A block's part of the unordered pairs that are tested, and of those that are related."""
    one_way = set(whole.names).difference(whole.targets).union(whole.settings.exogenous)
    shares, verdicts = np.where(table["driver"].isin(one_way), 1, 0.5), table["verdict"]
    # A lagged link fills one of its pair's rows, and a same-step link all that are tested.
    lagged = verdicts.isin(["direct", "coupled", "indirect"]).sum()
    return {
        "pairs": float(shares[verdicts != "untestable"].sum()),
        "related": float(lagged + shares[verdicts == "synchronous"].sum()),
    }


def _thresholds(stored: Entry) -> "Thresholds":
    from tsdep_core.screening import Thresholds
    from tsdep_core.stats.multiple_testing import Adjustment

    q = {}
    for family, count in stored.facts.items():
        steps = stored.frame(family)
        q[family] = Adjustment(steps["p"].to_numpy(), steps["q"].to_numpy(), count)
    return Thresholds(q, stored.frame("arrows").to_numpy())


def _strongest(table: pd.DataFrame) -> pd.DataFrame:
    linked = table[~table["verdict"].isin(["none", "untestable"])]
    order = ["effect", "q_value", "driver", "target"]
    linked = linked.sort_values(order, ascending=[False, True, True, True])
    directed = linked["verdict"].isin(["direct", "coupled"]) | linked["oriented"].notna()
    kept = directed | (linked.groupby("verdict").cumcount() < MAX_UNDIRECTED)
    return linked[kept].reset_index(drop=True)
