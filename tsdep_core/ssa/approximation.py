"""Methods that run basic SSA more than once: in sequence, or until a series stops changing."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from tsdep_core.arrays import Mask, Matrix, Vector
from tsdep_core.checks import whole_number
from tsdep_core.errors import InputError
from tsdep_core.ssa.arguments import Group, check_between, checked_indices, checked_values
from tsdep_core.ssa.errors import GapError, RankError
from tsdep_core.ssa.univariate import SSA


@dataclass(frozen=True)
class Approximation:
    """The series that an iteration reached, and how the iteration ended."""

    series: Vector
    iterations: int
    converged: bool


def sequential_ssa(series: ArrayLike, stages: Iterable[tuple[int, Group]]) -> Matrix:
    """A row per stage (window, indices), each taken from what the earlier stages left.

    The usual stages are a short window for the trend and then a long one for the cycles.
    """
    rest = checked_values(series, 1, "one series")
    try:
        plan = [(window, indices) for window, indices in stages]
    except (TypeError, ValueError):
        raise InputError("Give each stage as (window, indices), such as (12, [0]).") from None
    parts = np.empty((len(plan), len(rest)))
    for part, (window, indices) in zip(parts, plan, strict=True):
        chosen = checked_indices(indices, len(rest))
        part[:] = SSA(rest, window, int(chosen.max(initial=0)) + 1).reconstruct(chosen)
        rest = rest - part
    return parts


def cadzow(
    series: ArrayLike,
    window: int | None,
    rank: int,
    *,
    rescale: bool = False,
    tolerance: float = 1e-7,
    max_iterations: int = 1000,
) -> Approximation:
    """A nearby series of exactly this rank, by repeated reconstruction (Cadzow 1988).

    It stops when another pass would move no value by `tolerance` times the series' largest size.
    The passes shrink the signal; `rescale` multiplies it by the factor that fits the series best.
    """
    _check_iteration(rank, tolerance, max_iterations)
    first = SSA(series, window, rank)
    limit = tolerance * np.nanmax(np.abs(first._values))
    signal, iterations = first.reconstruct(), 1
    while True:
        following = SSA(signal, first.window, rank).reconstruct()
        converged = bool(np.nanmax(np.abs(following - signal)) <= limit)
        if converged or iterations == max_iterations:
            break
        signal, iterations = following, iterations + 1
    if rescale and (norm := linalg.norm(first._weighted(signal))):
        signal = signal * ((first._weighted(signal) / norm) @ first._weighted(first._values) / norm)
    return Approximation(signal, iterations, converged)


def fill_gaps(
    series: ArrayLike,
    window: int | None,
    rank: int,
    *,
    initial: ArrayLike | None = None,
    tolerance: float = 1e-7,
    max_iterations: int = 1000,
) -> Approximation:
    """Fill gaps with their own reconstruction until they settle (Kondrashov and Ghil 2006).

    Known values stay as they are, and no gap-free stretch is needed. The gaps start at the mean,
    or at their values in the series `initial`. It stops when no value moves by `tolerance` times
    the series' largest size.
    """
    _check_iteration(rank, tolerance, max_iterations)
    filled = checked_values(series, 1, "one series")
    gaps = np.isnan(filled)
    if gaps.all():
        raise GapError("The series has no known value to fill its gaps from.")
    limit = tolerance * np.abs(filled[~gaps]).max()
    filled[gaps] = filled[~gaps].mean() if initial is None else _initial_values(initial, gaps)
    for iterations in range(1, max_iterations + 1):
        estimates = SSA(filled, window, rank).reconstruct()[gaps]
        change = np.abs(estimates - filled[gaps]).max(initial=0)
        filled[gaps] = estimates
        if change <= limit:
            return Approximation(filled, iterations, True)
    return Approximation(filled, max_iterations, False)


def _initial_values(initial: ArrayLike, gaps: Mask) -> Vector:
    values = checked_values(initial, 1, "`initial` to be one series")
    if len(values) != len(gaps) or np.isnan(values[gaps]).any():
        raise InputError(f"`initial` must have the series' {len(gaps):,} steps, and fill its gaps.")
    return values[gaps]


def _check_iteration(rank: int, tolerance: float, max_iterations: int) -> None:
    if rank is None:
        raise RankError("Give the rank of the signal: 1 or 2 for a trend, and 2 for each cycle.")
    check_between(tolerance, "tolerance", 0)
    whole_number(max_iterations, "max_iterations")
