"""Put a series on the scale where its errors are of even size."""

import numpy as np
from scipy import optimize, stats

from tsdep_core.arrays import Vector
from tsdep_core.errors import InputError
from tsdep_core.regression import Fit, carried_forward, lagged
from tsdep_core.screen_settings import Transform
from tsdep_core.stationarise.selection import usable_steps
from tsdep_core.stationarise.terms import Clock, Term

# The log must raise the log-likelihood by this much, and by this much per step, to be taken.
LOG_GAIN = 6.0
LOG_GAIN_PER_STEP = 0.01
# How far below the lowest value the log's floor may lie, in ranges of the series.
FLOOR_DEPTHS = np.geomspace(1e-3, 3.0, 8)
# Counts and flags with few levels have no scale to speak of.
FEWEST_LEVELS = 12


def rescale(values: Vector, clock: Clock, transform: Transform, name: str) -> tuple[Vector, str]:
    """The transformed values, and the transform in words (empty for none)."""
    if transform == "auto":
        return _log_if_likelier(values, clock)
    if transform == "none":
        return values, ""
    lowest, highest = np.nanmin(values), np.nanmax(values)
    if transform == "arcsine":
        if lowest < 0 or highest > 1:
            raise InputError(
                f"The arcsine transform needs shares from 0 to 1, but {name!r} runs from "
                f'{lowest:g} to {highest:g}. Set its transform to "auto".'
            )
        return np.arcsin(np.sqrt(values)), "arcsine of the square root"
    if lowest < 0 or (lowest == 0 and transform != "sqrt"):
        raise InputError(
            f"The {transform} transform cannot take {name!r}, which falls to {lowest:g}. "
            'Set its transform to "auto".'
        )
    if transform == "box-cox":
        relative = values / np.nanmedian(values)
        power = float(
            np.clip(stats.boxcox_normmax(relative[~np.isnan(values)], method="mle"), -2, 2)
        )
        return stats.boxcox(relative, power), f"Box-Cox with power {power:.2f}"
    return (np.log(values), "log") if transform == "log" else (np.sqrt(values), "square root")


def _log_if_likelier(values: Vector, clock: Clock) -> tuple[Vector, str]:
    """Take log(value - floor) if a small seasonal autoregression is clearly likelier so.

    The floor is estimated, not taken as zero, so that the origin of the units (Celsius or
    Kelvin) changes nothing. The errors are taken as Laplace, so that one spike does not decide.
    """
    present = ~np.isnan(values)
    if len(np.unique(values[present])) < FEWEST_LEVELS:
        return values, ""
    lowest, extent = np.nanmin(values), np.ptp(values[present])
    unit = (carried_forward(values) - lowest) / extent
    usable = usable_steps(values, 2)
    waves = [wave for season in clock.seasons for wave in clock.harmonics(season)[:6]]
    terms = [Term("trend", 1), *waves][: usable.sum() // 10]
    fixed = Fit.of(unit, usable.astype(float)).add(clock.matrix(terms))

    def misfit(transformed: Vector) -> float:
        rows = fixed.novel(lagged(transformed, range(3)))
        gram = rows @ rows.T
        errors = rows[0] - np.linalg.lstsq(gram[1:, 1:], gram[1:, 0])[0] @ rows[1:]
        return fixed.steps * np.log(np.abs(errors).mean() + 1e-12)

    def misfit_of_log(log_depth: float) -> float:
        logs = np.log(unit + np.exp(log_depth))
        return misfit(logs) + logs[usable].sum()

    grid = np.log(FLOOR_DEPTHS)
    misfits = [misfit_of_log(point) for point in grid]
    best = int(np.argmin(misfits))
    if misfit(unit) - misfits[best] < LOG_GAIN + LOG_GAIN_PER_STEP * fixed.steps:
        return values, ""
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = optimize.minimize_scalar(misfit_of_log, bounds=bounds, options={"xatol": 0.05})
    depth = np.exp(found.x)
    logs = np.log((values - lowest) / extent + depth)
    floor = lowest - depth * extent
    size = np.format_float_positional(abs(floor), precision=3, fractional=False, trim="-")
    return logs, f"log of (value {'-' if floor > 0 else '+'} {size})"
