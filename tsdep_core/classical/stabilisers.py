"""Transforms that make the noise's size independent of the level, and their inverses."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from tsdep_core.checks import require_choice
from tsdep_core.classical.arguments import (
    as_series,
    number_between,
    require_positive,
    require_variation,
)
from tsdep_core.errors import InputError

Method = Literal["log", "sqrt", "arcsine", "box_cox"]
# Outside this range a likelihood that is nearly flat picks powers that overflow.
ESTIMATED_POWERS = (-2.0, 2.0)
GIVEN_POWERS = (-5.0, 5.0)


@dataclass(frozen=True, eq=False)
class Stabilised:
    """A transformed series, and the way back. `power` is Box-Cox's, and None for the others."""

    values: pd.Series
    method: Method
    power: float | None

    def invert(self, values: Any) -> Any:
        """Put a number, array, Series or frame of forecasts back on the original scale.

        A value beyond the transform's range maps to the nearest end of the original range.
        Quantiles stay quantiles, so a symmetric forecast's mean becomes a median.
        """
        if self.method == "sqrt":
            return np.square(np.maximum(values, 0))
        if self.method == "arcsine":
            return np.square(np.sin(np.minimum(np.maximum(values, 0), np.pi / 2)))
        if not self.power:
            return np.exp(values)
        with np.errstate(divide="ignore"):
            return np.exp(np.log1p(np.maximum(np.multiply(values, self.power), -1)) / self.power)


def stabilise(series: ArrayLike, method: Method, *, power: float | None = None) -> Stabilised:
    """Transform a series whose variance depends on its level m.

    `log` suits a variance proportional to m^2, `sqrt` to m (counts), `arcsine`, which is
    arcsin(sqrt(x)), to m (1 - m) (shares), and `box_cox` to m^(2 - 2 power). Without `power`,
    Box-Cox takes the one from -2 to 2 that makes the values most nearly normal.
    """
    require_choice(method, "method", ("log", "sqrt", "arcsine", "box_cox"))
    checked = as_series(series, f"The {method} transform")
    if power is not None and method != "box_cox":
        raise InputError(f"Only box_cox takes a power, and the method is {method}.")
    if method in ("sqrt", "arcsine"):
        most = 1 if method == "arcsine" else np.inf
        outside = checked[(checked < 0) | (checked > most)]
        if len(outside):
            raise InputError(
                f"The {method} transform needs values from 0 to {most}, and the series is "
                f"{outside.iloc[0]:g} at {outside.index[0]}. Shift or rescale it first."
            )
        root = checked**0.5
        return Stabilised(root if method == "sqrt" else np.arcsin(root), method, None)
    require_positive(checked, f"The {method} transform", "Add a constant, or use sqrt for counts.")
    if method == "log":
        return Stabilised(np.log(checked), method, None)
    if power is None:
        power = _likeliest_power(checked.dropna())
    power = number_between(power, "power", *GIVEN_POWERS)
    return Stabilised(special.boxcox(checked, power), method, power)


def _likeliest_power(series: pd.Series) -> float:
    require_variation(series, "Estimating the Box-Cox power")
    # At a geometric mean of 1 the Jacobian drops out, and the likelihood is the variance alone.
    values = series.to_numpy() / stats.gmean(series)
    best = optimize.minimize_scalar(
        lambda power: special.boxcox(values, power).std(), bounds=ESTIMATED_POWERS, method="bounded"
    )
    return float(best.x)
