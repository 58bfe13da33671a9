"""Checks of the arguments that the all-pairs functions share."""

from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tsdep_core.arrays import Matrix
from tsdep_core.errors import InputError


def require_whole(name: str, value: object, minimum: int) -> int:
    """`value` as a plain int, which cannot overflow as one of NumPy's small integers would."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def steps_by_series(values: ArrayLike) -> Matrix:
    """`values` as floats with a column for each of at least two series, and NaN for gaps."""
    try:
        table = _as_floats(values)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"values must be a table of real numbers, with NaN for gaps ({error}). "
            "Leave out columns of times and text."
        ) from error
    if table.ndim != 2 or table.shape[1] < 2:
        raise InputError(
            "values must have a row for each step and a column for each of at least two series, "
            f"but its shape is {table.shape}."
        )
    if np.isinf(table).any():
        row, column = np.argwhere(np.isinf(table))[0]
        raise InputError(
            f"values is infinite at row {row}, column {column} (counted from 0). "
            "Put NaN there to mark a gap."
        )
    return table


def _as_floats(values: ArrayLike) -> Matrix:
    is_frame = isinstance(values, pd.DataFrame)
    table = values if is_frame else np.ma.asarray(values)
    for dtype in table.dtypes if is_frame else [table.dtype]:  # type: ignore[union-attr]
        # NumPy would turn these into floats without complaint.
        if dtype.kind in "cmM":
            raise TypeError(f"it holds {dtype}")
    if isinstance(table, pd.DataFrame):
        return table.to_numpy(dtype=np.float64, na_value=np.nan)
    return np.asarray(np.ma.filled(np.ma.asarray(table, dtype=np.float64), np.nan))
