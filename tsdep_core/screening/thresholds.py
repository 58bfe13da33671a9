"""What the verdicts of one block of targets need to know about all the other blocks."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from tsdep_core.arrays import Indices
from tsdep_core.stats.multiple_testing import Adjustment

# Each family of p-values that is corrected as one, with its table and column in the evidence.
FAMILIES = {
    "conditional": ("granger_evidence", "p_value"),
    "pairwise": ("granger_evidence", "pairwise_p"),
    "same_step": ("granger_evidence", "same_step_p"),
    "ccm": ("ccm_evidence", "p_value"),
}


@dataclass(frozen=True)
class Thresholds:
    q: Mapping[str, Adjustment]
    """By the names in `FAMILIES`."""
    arrows: Indices
    """A row of a driver and a target for each conditional test that passes."""

    @classmethod
    def of(cls, evidence: Mapping[str, pd.DataFrame], alpha: float) -> "Thresholds":
        """From the evidence of all pairs, for a study that fits in memory."""
        q = {
            family: Adjustment.of(evidence[table][column].to_numpy())
            for family, (table, column) in FAMILIES.items()
        }
        return cls(q, passing(evidence["granger_evidence"], q, alpha))


def passing(granger: pd.DataFrame, q: Mapping[str, Adjustment], alpha: float) -> Indices:
    """The `arrows` among some of the Granger evidence."""
    passed = q["conditional"](granger["p_value"].to_numpy()) <= alpha
    return granger.loc[passed, ["driver", "target"]].to_numpy()


def notable(evidence: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """The rows of either evidence that can bear on the verdict of their reverse, by driver."""
    rows = (evidence.filter(["p_value", "same_step_p"]) <= alpha).any(axis=1)
    return evidence[rows].sort_values("driver", kind="stable", ignore_index=True)
