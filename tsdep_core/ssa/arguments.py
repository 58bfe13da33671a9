"""Check a caller's arguments, and choose the window and rank that were left open."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tsdep_core.arrays import Indices, Mask, Matrix
from tsdep_core.checks import is_whole
from tsdep_core.errors import InputError
from tsdep_core.ssa.errors import GapError, RankError, WindowError

# Enough for a trend and two dozen cycles; later components are nearly always noise.
DEFAULT_RANK = 50

Group = int | Iterable[int]


def checked_values(data: ArrayLike, dimensions: int, expected: str) -> Matrix:
    """A float copy of the data, in which anything that is not finite is a gap."""
    try:
        # NumPy would turn times and complex numbers into floats without complaint.
        dtypes = data.dtypes if isinstance(data, pd.DataFrame) else [getattr(data, "dtype", None)]
        if any(
            (np.asarray(data).dtype if dtype is None else dtype).kind in "Mmc" for dtype in dtypes
        ):
            raise TypeError
        if hasattr(data, "to_numpy"):
            data = data.to_numpy(dtype=float, na_value=np.nan)
        values: Matrix = np.ma.filled(np.ma.array(data, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"Expected {expected} of real numbers, with NaN for gaps.") from None
    if values.ndim != dimensions:
        raise InputError(
            f"Expected {expected}, got an array of shape {values.shape}. SSA takes one series, "
            "MSSA a steps x series array and SSA2D an image."
        )
    values[~np.isfinite(values)] = np.nan
    return values


def check_kind(decomposition: Any, kind: type, expected: str) -> None:
    if not isinstance(decomposition, kind):
        raise InputError(
            f"Expected {expected}, not {type(decomposition).__name__}. Decompose the data that way "
            "first, and pass the result."
        )


def check_between(value: Any, name: str, low: float, high: float = np.inf) -> None:
    if not isinstance(value, int | float | np.number) or not low < value < high:
        limits = f"above {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        raise InputError(f"`{name}` must be a number {limits}, not {value!r}.")


def stretches(flags: Mask) -> tuple[Indices, Indices]:
    """Where each run of True starts, and where it stops (exclusive)."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def checked_window(known: Mask, window: int | None) -> int:
    """The window for one series or several, whose last axis is time."""
    steps = known.shape[-1]
    if steps < 3:
        raise WindowError(f"SSA needs at least 3 steps, and the series has {steps}.")
    if window is not None and not (is_whole(window) and 2 <= window < steps):
        raise WindowError(
            f"The window must be a whole number from 2 to {steps - 1:,} for {steps:,} steps, not "
            f"{window!r}. About {(steps + 1) // 2:,}, and a multiple of the period, separates best."
        )
    lengths = [stops - starts for starts, stops in map(stretches, np.atleast_2d(known))]
    longest = min(int(each.max(initial=0)) for each in lengths)
    if longest < (window or 2):
        shorter = f"Use a window of at most {longest:,}, or fill" if longest >= 2 else "Fill"
        raise GapError(
            f"No gap-free stretch is as long as the window of {window or 2:,}: the longest has "
            f"{longest:,} steps. {shorter} the gaps first with fill_gaps."
        )
    return int(window or min(_default_window(np.concatenate(lengths)), longest))


def _default_window(lengths: Indices) -> int:
    """The longest window that starts at over half the known steps: half a gap-free series."""
    low, high = 2, int(lengths.max())
    while low < high:
        middle = (low + high + 1) // 2
        if 2 * np.maximum(lengths - middle + 1, 0).sum() > lengths.sum():
            low = middle
        else:
            high = middle - 1
    return low


def checked_rank(rank: int | None, limit: int) -> int:
    if rank is None:
        return min(DEFAULT_RANK, limit)
    if not is_whole(rank) or not 1 <= rank <= limit:
        raise RankError(
            f"The rank must be a whole number from 1 to {limit:,} with this window, not {rank!r}. "
            "A window near half the length allows the most components."
        )
    return int(rank)


def checked_indices(indices: Group | None, rank: int) -> Indices:
    """The components of one group; None means all that were computed."""
    if indices is None:
        return np.arange(rank)
    members = list(indices) if isinstance(indices, Iterable) else [indices]
    for member in members:
        if not is_whole(member) or member < 0:
            raise RankError(f"Components are numbered from 0 to {rank - 1}; {member!r} is not one.")
        if member >= rank:
            raise RankError(
                f"Component {member} was not computed: the rank is {rank}, so they are numbered "
                f"from 0 to {rank - 1}. Choose among those, or decompose with a higher rank."
            )
    if len(set(members)) < len(members):
        raise RankError(f"A component is listed twice in {list(map(int, members))}. List it once.")
    return np.array(members, dtype=np.int64)


def checked_groups(groups: Iterable[Group] | None, rank: int) -> list[Indices]:
    """Several groups; None means each component on its own."""
    if groups is not None and not isinstance(groups, Iterable):
        raise RankError(f"Expected groups of components, such as [[0], [1, 2]], not {groups!r}.")
    return [checked_indices(group, rank) for group in (range(rank) if groups is None else groups)]
