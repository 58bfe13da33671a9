"""What a block of either screen sets aside for the verdicts of the other blocks."""

import pandas as pd

from tasks.screening.panel import PanelReference
from warehouse.storage.cache import Output


def with_notable(frames: dict[str, pd.DataFrame], evidence: str, panel: PanelReference) -> Output:
    """A block's frames, and the rows of its `evidence` that other blocks' verdicts will need."""
    from tsdep_core.screening.thresholds import notable

    shared = {f"{evidence}_notable": notable(frames[evidence], panel.settings.alpha)}
    return Output(frames | shared, ranged=shared.keys())
