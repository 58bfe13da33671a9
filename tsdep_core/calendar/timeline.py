"""Put a caller's frame on a regular grid of steps, and continue that grid."""

import numpy as np
import pandas as pd

from tsdep_core.errors import InputError

# A grid this much longer than the rows given means a stray time stamp, not a gap.
MAX_STEPS_PER_ROW = 100
SECONDS_PER_DAY = 86_400.0
DAYS_PER_YEAR = 365.2425


def regular_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Return float columns on an evenly spaced index, with NaN for gaps and infinities.

    The result has a DatetimeIndex whose `freq` is set, or a RangeIndex. Absent rows become
    gaps, so that a lag of one row is always one step.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected a DataFrame of series, got a {type(frame).__name__}.")
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"Two columns are named {name!r}. Give each series its own name.")
    values, floats = np.empty(frame.shape), np.array([kind == "float64" for kind in frame.dtypes])
    values[:, np.flatnonzero(floats)] = frame.iloc[:, np.flatnonzero(floats)].to_numpy()
    for position in np.flatnonzero(np.logical_not(floats)).tolist():
        values[:, position] = _numbers(frame.iloc[:, position], frame.columns[position])
    values[~np.isfinite(values)] = np.nan
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    if index.hasnans:
        raise InputError("A row has no time. Drop it, or give it one.")
    if index.has_duplicates:
        raise InputError(f"The time {index[index.duplicated()][0]} has two rows. Keep one.")
    result = pd.DataFrame(values, index=index, columns=frame.columns).sort_index()
    return result.reindex(_grid(result.index))


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """The `steps` times that follow a regular index."""
    if isinstance(index, pd.DatetimeIndex):
        return pd.date_range(index[-1], periods=steps + 1, freq=index.freq, name=index.name)[1:]
    stride = int(index[1] - index[0]) if len(index) > 1 else 1
    first = int(index[-1]) + stride
    return pd.RangeIndex(first, first + steps * stride, stride, name=index.name)


def step_seconds(index: pd.Index) -> float | None:
    """The mean length of a step, or None where there is no calendar."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return None
    return (index[-1] - index[0]).total_seconds() / (len(index) - 1)


def seasonal_periods(index: pd.Index) -> tuple[int, ...]:
    """The calendar's cycles in whole steps, shortest first: (24, 168) for hourly data.

    A year of hours or days is left out: it is not a whole number of steps, and is better
    described by `year_phase`.
    """
    seconds = step_seconds(index)
    if seconds is None:
        return ()
    if isinstance(index.freq, pd.offsets.BusinessDay):
        return (5,)
    days = seconds / SECONDS_PER_DAY
    if days < 0.9:
        per_day = round(1 / days)
        whole = abs(per_day * days - 1) < 1e-6
        return (per_day, 7 * per_day) if whole and per_day > 1 else ()
    if days < 1.1:
        return (7,)
    per_year = round(DAYS_PER_YEAR / days)
    return (per_year,) if per_year in (2, 3, 4, 6, 12, 13, 24, 26, 52) else ()


def year_phase(index: pd.DatetimeIndex) -> np.ndarray:
    """How far through its year each time is, from 0 to 1, on the local clock."""
    local = index.tz_localize(None).to_numpy()
    year = local.astype("M8[Y]")
    return (local - year) / ((year + 1).astype(local.dtype) - year)


def day_phase(index: pd.DatetimeIndex) -> np.ndarray:
    """How far through its day each time is, from 0 to 1, on the local clock."""
    local = index.tz_localize(None).to_numpy()
    return (local - local.astype("M8[D]")) / np.timedelta64(1, "D")


def _numbers(column: pd.Series, name: object) -> np.ndarray:
    try:
        if column.dtype.kind in "Mmc":
            raise TypeError(column.dtype)
        return pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"The column {name!r} does not hold numbers. Drop it, or make it the index if it "
            "holds the times."
        ) from None


def _grid(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.DatetimeIndex):
        return _calendar_grid(index)
    if len(index) == 0:
        return pd.RangeIndex(0)
    if index.dtype.kind not in "iuf" or np.any(index.to_numpy() % 1):
        raise InputError(
            "The index holds neither times nor whole step numbers. Parse it with "
            "pandas.to_datetime, or number the rows with reset_index(drop=True)."
        )
    steps = index.to_numpy().astype(np.int64)
    stride = int(np.gcd.reduce(np.diff(steps))) if len(steps) > 1 else 1
    _check_density(index, (steps[-1] - steps[0]) / stride)
    return pd.RangeIndex(steps[0], steps[-1] + 1, stride, name=index.name)


def _calendar_grid(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    # Business hours would hide the nights between them, and with those the length of a step.
    if len(index) < 2 or not isinstance(index.freq, pd.offsets.BusinessHour | None):
        return index
    for step, seconds in _likely_steps(index):
        _check_density(index, (index[-1] - index[0]).total_seconds() / seconds)
        grid = pd.date_range(index[0], index[-1], freq=step, name=index.name, unit=index.unit)
        if index.isin(grid).all():
            return grid
    raise InputError(
        "The times are not on a regular grid. Resample the frame to one frequency first, "
        "for example with frame.resample('1h').mean()."
    )


def _likely_steps(index: pd.DatetimeIndex) -> list[tuple[pd.DateOffset, float]]:
    """Steps that might fit, the likeliest first, each with its rough length in seconds."""
    local = index.tz_localize(None)
    usual = pd.Series(local[1:] - local[:-1]).mode()[0]
    seconds = usual.total_seconds()
    days = seconds / SECONDS_PER_DAY
    steps: list[pd.DateOffset] = []
    if days >= 28:
        months = round(days * 12 / DAYS_PER_YEAR)
        steps += [pd.offsets.MonthBegin(months), pd.offsets.MonthEnd(months)]
        steps += [pd.offsets.BusinessMonthBegin(months), pd.offsets.BusinessMonthEnd(months)]
        steps += [pd.DateOffset(months=months)]
    if days == 1 and (index[-1] - index[0]).days > 7:
        steps.append(pd.offsets.BusinessDay())
    if days >= 1 and days.is_integer():
        steps.append(pd.offsets.Day(int(days)))
    if seconds > 0:
        steps.append(pd.tseries.frequencies.to_offset(usual))
    likely = [(step, seconds) for step in steps]
    # Hours of trading may resume on the half hour after a break. Scattered times do not recur.
    times = local - local.normalize()
    finest = pd.Timedelta(np.gcd.reduce(np.diff(local.asi8)), local.unit)
    if days < 1 and finest < usual and times.value_counts().min() > 1:
        likely.append((pd.tseries.frequencies.to_offset(finest), finest.total_seconds()))
    # A market on Mondays, Wednesdays and Fridays has a daily grid.
    weekdays = local.day_of_week.value_counts()
    if 1 < days < 7 and len(weekdays) < 5 and weekdays.min() > 1:
        likely.append((pd.offsets.Day(), SECONDS_PER_DAY))
    return likely


def _check_density(index: pd.Index, steps: float) -> None:
    if steps > MAX_STEPS_PER_ROW * len(index):
        raise InputError(
            f"{len(index):,} rows are spread over {steps:,.0f} steps, from {index[0]} to "
            f"{index[-1]}. Remove the stray times, or resample to a coarser step."
        )
