"""Join many targets' results into one frame, without making a frame for each."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

# Column name to array, or to one value for all rows. The first column is an array.
Columns = dict[str, Any]


def stack(parts: Sequence[Columns], types: Mapping[str, str]) -> pd.DataFrame:
    """The parts one below another, with these columns and types even when there are none."""
    lengths = [len(next(iter(part.values()))) for part in parts]
    columns = {}
    for name, kind in types.items():
        holder = object if kind == "str" else kind
        pieces = [
            np.broadcast_to(np.asarray(part[name], dtype=holder), length)
            for part, length in zip(parts, lengths, strict=True)
        ]
        columns[name] = pd.array(np.concatenate([np.empty(0, holder), *pieces]), dtype=kind)
    return pd.DataFrame(columns)
