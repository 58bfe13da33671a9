"""The robust tests of one target, as the columns that `decide` reads."""

import json

import numpy as np

from tsdep_core.granger.evidence import target_evidence
from tsdep_core.granger.probes import KINDS
from tsdep_core.screening.columns import Columns
from tsdep_core.screening.panel import Panel

# `via` is a JSON list of names.
EVIDENCE = {
    "driver": "str",
    "target": "str",
    "test": "str",
    "pairwise_p": "float64",
    "pairwise_z": "float64",
    "pairwise_lag": "int64",
    "p_value": "float64",
    "z": "float64",
    "lag": "int64",
    "sign": "int64",
    "effect": "float64",
    "parent": "bool",
    "via": "str",
    "first_half_p": "float64",
    "second_half_p": "float64",
    "same_step_p": "float64",
    "same_step_share": "float64",
    "observations": "int64",
    "entropy": "float64",
} | {f"{kind}_{part}": "float64" for kind in KINDS for part in ("evidence", "share")}


def evidence_columns(panel: Panel, target: int) -> Columns | None:
    """None for a target that no series can be tested against."""
    drivers = panel.drivers_of(target)
    if len(drivers) == 0:
        return None
    columns = target_evidence(
        panel.series[target],
        drivers,
        panel.probes,
        panel.stationary,
        panel.left_out,
        panel.settings.alpha,
    )
    via = [json.dumps([panel.names[n] for n in found]) if found else "" for found in columns["via"]]
    pair = {"driver": np.array(panel.names, dtype=object)[drivers], "target": panel.names[target]}
    return pair | columns | {"via": via}
