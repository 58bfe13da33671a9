"""Checks of the arguments that the public functions share."""

from collections.abc import Collection
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tsdep_core.arrays import Matrix
from tsdep_core.errors import InputError


def is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """`value` as a plain int, which cannot overflow as one of NumPy's small integers would."""
    if not is_whole(value) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def require_choice(value: object, name: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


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
