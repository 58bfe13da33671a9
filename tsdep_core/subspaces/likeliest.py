"""Which pairs are worth a subspace search."""

from collections.abc import Sequence

import pandas as pd

# An indirect link is left to the series that explain it, unless nothing else is linked.
LINKED = ("direct", "coupled", "synchronous")


def likeliest_pairs(
    dependencies: pd.DataFrame, targets: Sequence[str], count: int
) -> list[tuple[str, str]]:
    """Up to `count` linked drivers of each target, strongest first, or else the nearest miss."""
    tested = dependencies[
        dependencies["target"].isin(targets) & (dependencies["verdict"] != "untestable")
    ]
    ranked = tested.assign(p_value=tested[["granger_p", "ccm_p"]].min(axis=1)).sort_values(
        ["p_value", "driver"]
    )
    pairs = []
    for target in targets:
        rows = ranked[ranked["target"] == target]
        linked = rows[rows["verdict"].isin(LINKED)]
        linked = linked.sort_values("effect", ascending=False, kind="stable")
        chosen = linked if len(linked) else rows.head(1)
        pairs += [(driver, target) for driver in chosen["driver"].head(count)]
    return pairs
