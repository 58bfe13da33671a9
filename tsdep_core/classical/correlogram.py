"""How a series correlates with its own past."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from statsmodels.tsa import stattools

from tsdep_core.arrays import Vector
from tsdep_core.checks import whole_number
from tsdep_core.classical.arguments import as_series, require_variation


def autocorrelation(series: ArrayLike, *, max_lag: int | None = None) -> pd.DataFrame:
    """The `autocovariance`, `acf` and `pacf` at each lag from 0, by default to 10 log10(N).

    White noise stays within plus or minus `bound` at 95% of lags. A pair of times that touches
    a gap adds nothing.
    """
    needs = 2 if max_lag is None else whole_number(max_lag, "max_lag", 1) + 1
    checked = as_series(series, "This autocorrelation", needs=needs)
    require_variation(checked, "The autocorrelation")
    count = int(checked.count())
    lags = min(int(10 * np.log10(count)), count - 1) if max_lag is None else max_lag
    covariance = autocovariance(checked, lags)
    acf = covariance / covariance[0]
    columns = {
        "autocovariance": covariance,
        "acf": acf,
        "pacf": stattools.levinson_durbin(acf, nlags=lags, isacov=True).pacf,
        "bound": stats.norm.ppf(0.975) / np.sqrt(count),
    }
    return pd.DataFrame(columns).rename_axis("lag")


def autocovariance(series: pd.Series, max_lag: int) -> Vector:
    """Lags 0 to `max_lag`, divided by the number of values, which keeps them positive definite."""
    anomaly = (series - series.mean()).fillna(0).to_numpy()
    return stattools.acovf(anomaly, demean=False, nlag=max_lag) * len(series) / series.count()
