"""A fitted equation with its history. Reading one needs none of the code that fits it."""

from dataclasses import dataclass

import pandas as pd

from tsdep_core.effects.model.equation import Equation

HISTORY = pd.Index(["value", "innovation", "noise", "fixed"])


@dataclass(frozen=True)
class Fitted:
    """An equation with its history, on the working scale and on the calendar's longer index.

    value       the series, with the equation's expectation in its gaps
    innovation  what the equation did not foresee; NaN in gaps
    noise       the factor by which gaps among the regressors widen the innovation
    fixed       the calendar's part, and what returns of earlier seasons' errors
    """

    equation: Equation
    history: pd.DataFrame
    notes: tuple[str, ...] = ()
