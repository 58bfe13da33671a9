"""The steps from a raw series to a stationary one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tsdep_core.arrays import Matrix, Vector, extent_of
from tsdep_core.compute.threads import single_blas_thread
from tsdep_core.screen_settings import Detrend, SeriesSettings
from tsdep_core.stationarise.gaps import fill_gaps
from tsdep_core.stationarise.own_past import innovations, own_order
from tsdep_core.stationarise.scale import rescale
from tsdep_core.stationarise.selection import Selection, usable_steps
from tsdep_core.stationarise.subtraction import subtract_shifted
from tsdep_core.stationarise.terms import Clock, Term
from tsdep_core.stationarise.unit_root import UnitRootTests, unit_root_tests
from tsdep_core.stationarise.wording import describe_terms
from tsdep_core.stats.least_squares import remainder

MIN_ROWS = 30
COLUMNS = ("whole", "scaled", "level", "stationary", "innovation")
# A series has no noise of its own when its fixed terms leave this share of the variance of its
# changes. One that repeats its values exactly is allowed more, for the leap years.
NOISELESS_REMAINDER = 1e-6
REPEATING_REMAINDER = 1e-4
# It is a smooth curve when its third differences have this share, or more if they are rounding.
NOISELESS_ROUGHNESS = 1e-6
ROUNDED_ROUGHNESS = 0.05
LINE = Term("trend", 1)


@dataclass(frozen=True)
class Stationary:
    """A series as the screens see it, on the index that it came with.

    columns
        whole       after the transform, with unit variance
        scaled      the same after any subtraction
        level       `scaled` less its fixed terms
        stationary  `level`, or for a series that wanders its changes, with unit variance
        innovation  what the series' own past cannot foresee of `stationary`
    facts
        plain values that survive JSON; `transform` says in words what was done, and
        `untestable` why the series cannot be screened, if so
    """

    columns: pd.DataFrame
    facts: dict[str, Any]

    @cached_property
    def span(self) -> slice:
        """From the first step that has a value to the last."""
        return extent_of(self.columns["scaled"].to_numpy())

    @cached_property
    def level(self) -> Vector:
        return self.columns["level"].to_numpy()

    @cached_property
    def response(self) -> Vector:
        """`scaled`, or its changes: measured values only, with nothing fitted removed."""
        scaled = self.columns["scaled"].to_numpy()
        return np.diff(scaled, prepend=np.nan) if self.facts["differenced"] else scaled

    def fixed_terms(self) -> Matrix:
        """The rows of the seasons, trend and other terms that were fitted, over `span`."""
        clock = Clock(self.columns.index[self.span], self.facts["holidays"])
        return clock.matrix(Term(*term) for term in self.facts["terms"])


class _UntestableError(Exception):
    """Carries the reason, worded to follow the series' name."""


def stationarise(
    series: pd.Series,
    *,
    holidays: str | None = None,
    settings: SeriesSettings | None = None,
    subtract: pd.Series | None = None,
) -> Stationary:
    """Remove what a clock or a calendar could foresee. The index must be regular."""
    values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    values[~np.isfinite(values)] = np.nan
    columns = np.full((len(COLUMNS), len(values)), np.nan)
    facts: dict[str, Any] = {"transform": "nothing", "scale": "none", "untestable": None}
    facts |= {"adf_p": None, "kpss_p": None, "differenced": False, "holidays": holidays}
    settings, name = settings or SeriesSettings(), str(series.name)
    try:
        _check_testable(values)
        with single_blas_thread():
            span = extent_of(values)
            clock = Clock(series.index[span], holidays)
            values[span], facts["scale"], scale = rescale(
                values[span], clock.index, settings.transform, name
            )
            words, whole = [scale], _standardised(values)
            if subtract is not None:
                taken = subtract_shifted(values, subtract, name)
                values, span = taken.values, extent_of(taken.values)
                _check_testable(values)
                clock = Clock(series.index[span], holidays)
                words.append(f"subtracted {subtract.name}, delayed by {taken.shift} steps")
                facts["subtracted"] = [str(subtract.name), taken.shift, taken.correlation]
            columns[1:, span], found = _adjust(values[span], clock, settings, name)
            columns[0] = whole
        facts |= found | {"transform": "; ".join(filter(None, [*words, found["transform"]]))}
    except _UntestableError as reason:
        facts["untestable"] = str(reason)
    return Stationary(pd.DataFrame(columns.T, index=series.index, columns=COLUMNS), facts)


def _adjust(
    scaled: Vector, clock: Clock, settings: SeriesSettings, name: str
) -> tuple[list[Vector], dict[str, Any]]:
    scaled, words = _standardised(scaled), []
    terms, tests, curved = _terms_in_levels(scaled, clock, settings.detrend)
    level = remainder(scaled, clock.matrix(terms))
    differenced = settings.detrend == "difference" or (settings.detrend == "auto" and tests.wanders)
    if differenced:
        changes = np.diff(scaled, prepend=np.nan)
        _check_testable(changes, MIN_ROWS - 1)
        waves = [term for term in terms if term.kind not in ("trend", "shift")]
        level = remainder(scaled, clock.matrix(waves))
        selection = Selection(changes, clock, waves)
        selection.add_trend(per_term=np.log(len(changes)), to_start=4.0)
        terms = selection.terms
        stationary = remainder(changes, clock.matrix(terms))
        words.append("differenced")
    elif curved and settings.detrend == "auto":
        # Its cycles come from its own rule, which subtracting them would break. They stay among
        # the terms that a driver must improve on.
        stationary = level = scaled
        words.append("kept whole, as it follows a nonlinear rule")
    else:
        stationary = level
    _check_noise(stationary, scaled)
    stationary = _standardised(stationary)
    order = own_order(stationary)
    innovation = _standardised(innovations(stationary, clock.index, order))
    filled = fill_gaps(stationary, settings.fill, name)

    if level is not scaled and (removed := describe_terms(terms, clock, differenced)):
        words.append("removed " + ", ".join(removed))
    if count := int(np.isnan(stationary).sum() - np.isnan(filled).sum()):
        words.append(f"filled {count} missing steps ({settings.fill})")
    facts = {
        "transform": "; ".join([*words, "standardised"]),
        "adf_p": tests.adf_p,
        "kpss_p": tests.kpss_p,
        "differenced": bool(differenced),
        "terms": [list(term) for term in terms],
        "order": order,
    }
    return [scaled, _standardised(level), filled, innovation], facts


def _terms_in_levels(
    scaled: Vector, clock: Clock, detrend: Detrend
) -> tuple[list[Term], UnitRootTests, bool]:
    """The fixed terms, the tests of what they leave, and whether the series' rule is nonlinear."""
    selection = Selection(scaled, clock, [LINE])
    selection.add_seasons()
    selection.add_days_off()
    selection.add_drift(selection.terms)
    selection.add_drift(selection.add_cycles())
    waves = selection.terms[1:]
    if detrend == "auto":
        # A random walk fits trends and shifts far better than chance, so these bars are high.
        selection.add_shifts(30.0)
        selection.add_trend(per_term=8.0, to_start=12.0)
    detrended = remainder(scaled, clock.matrix(selection.terms))
    _check_noise(detrended, scaled)
    tests = unit_root_tests(detrended, len(selection.terms) - len(waves) - 1)
    if detrend == "none":
        return waves, tests, selection.curved
    if detrend == "polynomial" or (detrend == "auto" and not tests.wanders):
        selection = Selection(scaled, clock, selection.terms[1:])
        # A needless bend carries the series' future into its past, so each costs as much as in BIC.
        selection.add_trend(per_term=np.log(len(scaled)), to_start=0.0)
        if detrend == "auto":
            selection.add_shifts(16.0)
    return selection.terms, tests, selection.curved


def _check_testable(values: Vector, fewest: int = MIN_ROWS) -> None:
    present = values[~np.isnan(values)]
    if len(present) < fewest:
        raise _UntestableError(f"is too short: {fewest} rows are needed, and it has {len(present)}")
    if np.ptp(present) <= 1e-13 * np.abs(present).max():
        raise _UntestableError("is constant")
    if (count := usable_steps(values, 1).sum() + 1) < fewest:
        raise _UntestableError(
            f"has too many gaps: {fewest} rows in unbroken runs are needed, and it has {count}"
        )
    changes = np.diff(values) / np.ptp(present)
    if np.nanstd(changes) <= 1e-7 * np.nanmean(np.abs(changes)):
        raise _UntestableError("is a straight line with no noise")
    if _is_smooth(changes):
        raise _UntestableError("is a smooth curve with no noise, which only tells the time")


def _is_smooth(changes: Vector) -> bool:
    """Whether the third differences are next to nothing, or are no more than rounding."""
    bends = np.abs(np.diff(changes, 2))
    bends = bends[~np.isnan(bends)]
    if len(bends) < MIN_ROWS:
        return False
    roughness = (bends**2).mean() / np.nanvar(changes)
    if roughness < NOISELESS_ROUGHNESS:
        return True
    # Rounding to a last digit moves a third difference by at most four such digits.
    last_digit = bends[bends > 1e-6 * bends.max()].min()
    return bool(roughness < ROUNDED_ROUGHNESS and np.quantile(bends, 0.99) <= 4.5 * last_digit)


def _check_noise(left: Vector, scaled: Vector) -> None:
    present = scaled[~np.isnan(scaled)]
    repeats = 2 * len(np.unique(present.round(9))) < len(present)
    bar = REPEATING_REMAINDER if repeats else NOISELESS_REMAINDER
    if np.nanvar(left) <= bar * np.nanvar(np.diff(scaled)) + 1e-20:
        raise _UntestableError("is all trend and season, with no noise, so it only tells the time")


def _standardised(values: Vector) -> Vector:
    present = ~np.isnan(values)
    centred = values - values[present].mean()
    centred /= np.abs(centred[present]).max() or 1.0  # so that squares cannot overflow
    return centred / (centred[present].std() or 1.0)
