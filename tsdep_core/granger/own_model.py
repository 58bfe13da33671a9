"""The model of a target from its own past, which a driver must improve on."""

from dataclasses import dataclass, replace

import numpy as np

from tsdep_core.arrays import Mask, Matrix, Vector
from tsdep_core.calendar.timeline import seasonal_periods
from tsdep_core.granger.regressors import clipped
from tsdep_core.granger.volatility import expected_sizes
from tsdep_core.stationarise import Stationary
from tsdep_core.stationarise.own_past import STEPS_PER_OPTIONAL_TERM, far_past
from tsdep_core.stationarise.selection import usable_steps
from tsdep_core.stats.least_squares import Fit, carried_forward, lagged, robust_scale

# Huber's constant: errors count up to this many standard deviations. The first is for errors with
# heavy tails. The second loses nothing on normal ones, and still stops a lone outlier.
HEAVY_CLIP, LIGHT_CLIP = 1.6, 3.0
# Geary's ratio of the mean absolute value to the standard deviation, for a normal sample, and its
# standard error times the root of the sample's size.
GEARY, GEARY_ERROR = 0.798, 0.212
HUBER_ROUNDS = 5
# Huber's regression has settled once a round moves the whole fit by this share of a squared clip.
SETTLED = 0.05
# Nonlinear terms are used if the best has this likelihood-ratio statistic, and then down to the
# lesser one. One outlier can give a power of the past ten, and that term would hide a true driver.
NONLINEAR_GAINS = (20.0, 8.0)
# With less than this share of its variance left, a target is explained to rounding error.
EXHAUSTED = 1e-11


@dataclass(frozen=True)
class OwnModel:
    """`fit` covers `span` of the panel; `curves` are nonlinear own terms that may yet be needed."""

    span: slice
    fit: Fit
    curves: Matrix
    last: Vector
    """The target one step back."""
    floor: float

    @classmethod
    def of(
        cls,
        response: Vector,
        usable: Mask,
        terms: Matrix,
        last: Vector,
        curves: Matrix,
        start: int,
        period: int = 1,
    ) -> "OwnModel":
        """Regress on `terms` and the `curves` that help, weighting steps by their volatility.

        The volatility may have a season of `period` steps.
        """
        plain = Fit.of(response, usable.astype(float))
        span, floor = slice(start, start + len(response)), EXHAUSTED * plain.squares
        model = cls(span, plain.add(terms), curves, last, floor)
        for _ in range(2):
            if len(needed := model.needed_curves(model.fit)) == 0:
                break
            model = replace(model, fit=model.fit.add(needed))
        if model.fit.squares <= floor:
            return model
        volatility = expected_sizes(model.fit.residual, usable, period)
        return replace(model, fit=model.fit.reweighted(usable / volatility))

    def errors(self, fit: Fit) -> Vector:
        """The clipped errors of `fit`; all zero when it leaves nothing to explain."""
        return huber_errors(fit) if fit.squares > self.floor else np.zeros(len(fit.residual))

    def needed_curves(self, fit: Fit) -> Matrix:
        """Drivers remove noise, and may so uncover more of the target's own dynamics."""
        most = fit.freedom // STEPS_PER_OPTIONAL_TERM
        robust = replace(fit, residual=self.errors(fit))
        clear, enough = NONLINEAR_GAINS
        if not robust.pick(self.curves, clear, 1):
            return self.curves[:0]
        return self.curves[robust.pick(self.curves, enough, most)]


def own_model(series: Stationary, left_out: Mask) -> OwnModel:
    """The model on the steps that are not `left_out`, unless that would lose half of them."""
    span = series.span
    columns = series.columns.iloc[span]
    _, scaled, level, stationary, _ = columns.to_numpy().T
    order, differenced = series.facts["order"], series.facts["differenced"]
    response = series.response[span]
    usable = usable_steps(stationary, order) & ~np.isnan(response)
    if 2 * np.count_nonzero(usable & ~left_out[span]) > np.count_nonzero(usable):
        usable &= ~left_out[span]
    terms = [
        series.fixed_terms(),
        lagged(carried_forward(stationary), range(1, order + 1)),
        lagged(carried_forward(level), [1] if differenced else []),
    ]
    curves = _curves(scaled, stationary, level, differenced)
    last = lagged(clipped(stationary), [1])[0]
    period = (*seasonal_periods(columns.index), 1)[0]
    model = OwnModel.of(response, usable, np.vstack(terms), last, curves, span.start, period)
    far = far_past(stationary, columns.index, replace(model.fit, residual=model.errors(model.fit)))
    return replace(model, fit=model.fit.add(far))


def huber_errors(fit: Fit) -> Vector:
    """The clipped errors of Huber's regression, orthogonal to the model's terms."""
    residual, used = fit.residual, fit.weights > 0
    geary = np.abs(residual).sum() / np.sqrt(fit.steps * fit.squares + 1e-300)
    clip = HEAVY_CLIP if geary < GEARY - 2 * GEARY_ERROR / np.sqrt(fit.steps) else LIGHT_CLIP
    for _ in range(HUBER_ROUNDS):
        limit = clip * robust_scale(residual[used])
        errors = np.minimum(np.maximum(residual, -limit), limit)
        correction = (fit.basis @ errors) @ fit.basis
        if correction @ correction < SETTLED * limit**2:
            break
        residual = residual - correction
    return errors - correction


def _curves(scaled: Vector, stationary: Vector, level: Vector, differenced: bool) -> Matrix:
    """Low powers and products of the last three values, and a few bounded bends."""
    bases = [stationary]
    if differenced or np.nanmean(level * scaled) < 1 - 1e-9:
        bases.append(scaled)
    rows = []
    for base in bases:
        a, b, c = lagged(carried_forward(base), [1, 2, 3])
        aa, bb = a * a, b * b
        rows += [a, b, aa, aa * a, aa * aa, bb, bb * b, bb * bb, a * b, aa * b, a * bb, aa * bb]
        rows += [c * c, a * c, b * c]
    a, b = lagged(clipped(stationary), [1, 2])
    rows += [a, b, np.abs(a), np.abs(b), np.abs(a - 1), np.abs(a + 1), np.tanh(2 * a), a * b]
    return np.array(rows)
