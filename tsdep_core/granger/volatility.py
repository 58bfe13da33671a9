"""The size to expect of each error, by which a regression weights its steps.

Unweighted, the few stormy hours or months would decide every test, and two series that are stormy
at the same times would seem linked too often.
"""

import numpy as np
from scipy import special

from tsdep_core.arrays import Mask, Vector
from tsdep_core.stationarise.own_past import running_mean
from tsdep_core.stats.least_squares import lagged

# An estimate has this share in the expected size, and the overall mean has the rest. So no calm
# step gets an unbounded weight.
SHARE = 0.8
# The recent errors are a running mean over this many steps.
SPAN = 16
# Most real series have bursts, so recent errors count unless they lose this much log-likelihood.
CLEARLY_WORSE = 1.0
# The sizes get a season only as far as it exceeds what chance gives this seldom.
SEASON_P = 0.01


def expected_sizes(errors: Vector, usable: Mask, period: int) -> Vector:
    """As multiples of the mean size: the season's usual size, times that of the errors before."""
    season = 1 + SHARE * _by_phase(_excess(errors, usable), usable, period)
    recent = lagged(running_mean(_excess(errors / season, usable), SPAN), [1])[0]
    lately = 1 + SHARE * recent
    steady = _cost(np.abs(errors / season)[usable], lately[usable]) > CLEARLY_WORSE
    return season if steady else season * lately


def _cost(sizes: Vector, expected: Vector) -> float:
    """The log-likelihood that Laplace errors lose by these `expected` sizes, against even ones."""
    return float(
        len(sizes) * np.log((sizes / expected).mean() / sizes.mean()) + np.log(expected).sum()
    )


def _excess(errors: Vector, usable: Mask) -> Vector:
    return np.abs(errors) / np.abs(errors[usable]).mean() - usable


def _by_phase(values: Vector, usable: Mask, period: int) -> Vector:
    """The mean at each step's phase, less the part of the means' scatter that chance could give."""
    phase = np.arange(len(values)) % period
    counts = np.bincount(phase, usable)
    means = np.bincount(phase, values) / np.maximum(counts, 1)
    by_chance = special.chdtri(max(period - 1, 1), SEASON_P) * values[usable].var()
    return max(1 - by_chance / (counts @ means**2 + 1e-300), 0) * means[phase]
