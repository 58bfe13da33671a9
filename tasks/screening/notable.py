"""What the blocks of either screen set aside for the verdicts of the other blocks."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from tasks.caching import cached_task
from tasks.screening.panel import PanelReference
from warehouse.storage.cache import Entry, Output

NOTABLE = "notable"


def with_notable(frames: dict[str, pd.DataFrame], evidence: str, panel: PanelReference) -> Output:
    """A block's frames, and the rows of its `evidence` that other blocks' verdicts will need."""
    from tsdep_core.screening.thresholds import notable

    shared = {NOTABLE: notable(frames[evidence], panel.settings.alpha)}
    return Output(frames | shared, ranged=[NOTABLE])


@cached_task("Gather evidence")
def gather_notable(blocks: Sequence[Entry]) -> Output:
    """Those rows of several blocks of one screen, in one file."""
    rows = pa.concat_tables(block.table(NOTABLE) for block in blocks)
    return Output({NOTABLE: rows.sort_by("driver")}, ranged=[NOTABLE])


def evidence_of(
    own: pd.DataFrame, holders: Sequence[Entry], targets: Sequence[int]
) -> pd.DataFrame:
    """A block's own rows, and the notable ones in which its targets drive another block's."""
    parts = [each.between(NOTABLE, "driver", min(targets), max(targets)) for each in holders]
    others = pa.concat_tables(parts).to_pandas()
    return pd.concat([own, others[~others["target"].isin(targets)]], ignore_index=True)
