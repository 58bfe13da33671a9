"""Follow each link from run to run, and say what is news."""

from datetime import datetime
from typing import Any

import pandas as pd

LINK_VERDICTS = ("direct", "coupled")
# All that `follow_links` reads of `dependencies`.
VERDICT_COLUMNS = ("driver", "target", "verdict", "lag", "q_value")
# A link appears at q <= alpha but vanishes only beyond this multiple of it, so that one which
# hovers at the threshold is news once.
CLEARLY_GONE = 5.0
# A week of nights: this many narrow misses in a row are a change, and so is a return to a lag
# that the link left this long ago.
SETTLED_RUNS = 7

Row = dict[Any, Any]


def follow_links(
    before: pd.DataFrame, dependencies: pd.DataFrame, now: datetime, alpha: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `links` and `changes`, from the last run's `links` and this run's verdicts."""
    standing = _by_pair(before)
    pairs = pd.MultiIndex.from_frame(dependencies[["driver", "target"]])
    relevant = dependencies["verdict"].isin(LINK_VERDICTS).to_numpy() | pairs.isin(list(standing))
    verdicts = _by_pair(dependencies[relevant])
    links, changes = [], []
    for pair in sorted(standing.keys() | verdicts.keys()):
        old, new = standing.get(pair), verdicts.get(pair, {})
        link, change = _advance(old, new, now, alpha)
        names = {"driver": pair[0], "target": pair[1]}
        if link:
            links.append(link | names)
        if change:
            found = {key: new.get(key) for key in ("verdict", "lag", "q_value")}
            changes.append(names | found | {"change": change, "previous_lag": old and old["lag"]})
    return pd.DataFrame(links), pd.DataFrame(changes)


def _advance(
    old: Row | None, new: Row, now: datetime, alpha: float
) -> tuple[Row | None, str | None]:
    if old is None:
        first = {"since": now, "runs_missed": 0, "previous_lag": None, "runs_at_lag": 1}
        return first | {"verdict": new["verdict"], "lag": new["lag"]}, "appeared"
    if new.get("verdict") not in LINK_VERDICTS:
        narrowly = new.get("q_value") is not None and new["q_value"] <= CLEARLY_GONE * alpha
        if narrowly and old["runs_missed"] + 1 < SETTLED_RUNS:
            return old | {"runs_missed": old["runs_missed"] + 1}, None
        return None, "vanished"
    link = old | {"verdict": new["verdict"], "lag": new["lag"], "runs_missed": 0}
    if new["lag"] == old["lag"]:
        return link | {"runs_at_lag": old["runs_at_lag"] + 1}, None
    wavering = new["lag"] == old["previous_lag"] and old["runs_at_lag"] < SETTLED_RUNS
    return link | {"previous_lag": old["lag"], "runs_at_lag": 1}, None if wavering else "moved"


def _by_pair(frame: pd.DataFrame) -> dict[tuple[str, str], Row]:
    rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return {(row["driver"], row["target"]): row for row in rows}
