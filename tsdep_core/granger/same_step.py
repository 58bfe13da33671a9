"""Whether two series move within one step, and which way that link runs.

If x moves y, what x leaves of y is independent of x, while what y leaves of x is not independent
of y, unless the shocks are normal (LiNGAM; Shimizu et al. 2006). A hidden shock that moves both
fits neither way.
"""

import numpy as np
from numpy.polynomial import legendre
from scipy import special, stats

from tsdep_core.arrays import Indices, Matrix, Vector
from tsdep_core.granger.regressors import Transform
from tsdep_core.granger.t_tests import WORTH_CHECKING, Regression, two_sided_p

# Among more drivers than this, only those that a rough test singles out get the full one.
MAX_UNSCREENED = 100
# A direction is sought for this many of a target's closest neighbours.
MAX_NEIGHBOURS = 8
DEGREE = 3
# Both quadratic terms would see a volatility that the two series share, which says nothing of a
# direction.
TERMS = ~np.diag([False, True, False])
# A few outliers can set the slope of least squares, so these multiples of it are all tried.
SLOPES = (0.25, 0.5, 0.75, 1.0, 1.3)
# The wrong direction must misfit at this p-value. The right one must not, and must have less than
# the first share of the other's statistic. In a long series nothing fits exactly, so less than the
# second share will do too.
MISFIT = float(special.chdtri(TERMS.sum() - 1, 0.001))
CLEARLY_LESS, FAR_LESS = 0.4, 0.1


def same_step_evidence(
    final: Regression, drivers: Indices, factors: Matrix, alpha: float
) -> dict[str, np.ndarray]:
    """Test each driver's present innovation against the errors that the target's parents leave.

    For the closest, `adjacent_p` repeats the test given the present of the `factors` and of the
    other neighbours, except those that the target itself moves.
    """
    table, span, weights = final.regressors, final.model.span, final.fit.weights

    def now(places: Indices | list[int]) -> Matrix:
        return table.at(drivers[places], Transform.INNOVATION, 0, span)

    z, tested = np.zeros(len(drivers)), np.arange(len(drivers))
    if len(drivers) > MAX_UNSCREENED:
        z = final.rough_z(Transform.INNOVATION, [0])[drivers, 0].astype(float)
        tested = tested[np.abs(z) > WORTH_CHECKING]
    shares = np.minimum(z * z / final.fit.steps, 1)
    for start in range(0, len(tested), final.batch_size):
        batch = tested[start : start + final.batch_size]
        z[batch], shares[batch] = final.test_each(now(batch))
    p_values = two_sided_p(z)
    adjacent_p, forward, backward = np.full((3, len(drivers)), np.nan)
    near = np.argsort(-np.abs(z), kind="stable")[:MAX_NEIGHBOURS]
    near = near[p_values[near] <= alpha / len(drivers)]
    for place in near:
        both = (weights > 0) & (table.present[drivers[place], span] > 0)
        cause = final.fit.novel(now([place]))[0, both] / weights[both]
        effect = final.fit.residual[both] / weights[both]
        forward[place], backward[place] = misfit(cause, effect), misfit(effect, cause)
    upstream = near[~fits_better(backward[near], forward[near])]
    for place in near:
        rest = final.add(np.vstack([now(upstream[upstream != place]), factors]))
        adjacent_p[place] = two_sided_p(rest.test_each(now([place]))[0][0])
    return {
        "same_step_p": p_values,
        "same_step_effect": shares * np.sign(z),
        "adjacent_p": adjacent_p,
        "forward_misfit": forward,
        "backward_misfit": backward,
    }


def misfit(cause: Vector, effect: Vector) -> float:
    """A chi-square for dependence between the cause and what it leaves of the effect.

    It is the smooth test of Kallenberg and Ledwina (1999), on polynomials of the ranks.
    """
    cause, effect = cause - cause.mean(), effect - effect.mean()
    fitted, own = cause * (cause @ effect) / (cause @ cause or 1.0), _polynomials(cause)
    correlations = np.array([own @ _polynomials(effect - k * fitted).T for k in SLOPES])
    return float(len(cause) * np.square(correlations[:, TERMS]).sum(axis=1).min())


def fits_better(forward: Vector, backward: Vector) -> np.ndarray:
    """Whether the `misfit` of one direction is clear, and that of the other is small beside it."""
    fits = forward < np.maximum(np.minimum(CLEARLY_LESS * backward, MISFIT), FAR_LESS * backward)
    return fits & (backward > MISFIT)


def _polynomials(values: Vector) -> Matrix:
    places = (2 * stats.rankdata(values) - 1) / len(values) - 1
    rows = legendre.legvander(places, DEGREE)[:, 1:].T
    rows = rows - rows.mean(axis=1, keepdims=True)
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12)
