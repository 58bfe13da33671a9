"""Least squares that grows by a few terms at a time.

A matrix of terms has one row per term and one column per step. Steps that take no part have
weight zero, so that a gap never shifts a lag.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from tsdep_core.arrays import Matrix, Vector

# A term with less than this share of its sum of squares left is already in the model.
DEPENDENT = 1e-10
ORTHOGONAL = 1e-13
# The standard deviation of a normal variable, in median and in mean absolute deviations.
SD_PER_MAD = 1.4826
SD_PER_MEAN_DEVIATION = 1.2533


@dataclass(frozen=True)
class Fit:
    """A weighted regression, held as an orthonormal basis of its terms and what they leave."""

    weights: Vector
    basis: Matrix
    residual: Vector
    steps: int

    @classmethod
    def of(cls, response: Vector, weights: Vector) -> "Fit":
        """The fit of a constant. `weights` multiply the rows, and must be 0 at gaps."""
        weights = weights.astype(float)
        weighted = np.where(weights > 0, response, 0.0) * weights
        constant = weights / (np.sqrt(weights @ weights) or 1.0)
        residual = weighted - (constant @ weighted) * constant
        return cls(weights, constant[None], residual, int(np.count_nonzero(weights)))

    @property
    def freedom(self) -> int:
        return self.steps - len(self.basis)

    @property
    def squares(self) -> float:
        return float(self.residual @ self.residual)

    def novel(self, terms: Matrix) -> Matrix:
        """The weighted part of each term that the model lacks; zero where rounding is all."""
        weighted = terms * self.weights
        coordinates = weighted @ self.basis.T
        weighted -= coordinates @ self.basis
        weighted[row_squares(weighted) <= DEPENDENT * row_squares(coordinates)] = 0.0
        return weighted

    def add(self, terms: Matrix) -> "Fit":
        if len(terms) == 0:
            return self
        new = _unit_rows(self.novel(terms))
        sizes, directions = np.linalg.eigh(new @ new.T)
        kept = sizes > DEPENDENT
        new = (directions[:, kept] / np.sqrt(sizes[kept])).T @ new
        # Only nearly dependent terms keep enough rounding error to need a second pass.
        if np.abs(self.basis @ new.sum(axis=0)).max() > ORTHOGONAL:
            new -= (new @ self.basis.T) @ self.basis
        residual = self.residual - (new @ self.residual) @ new
        return Fit(self.weights, np.vstack([self.basis, new]), residual, self.steps)

    def reweighted(self, weights: Vector) -> "Fit":
        """The same regression with other weights, which must be 0 wherever these are."""
        unweighted = 1 / np.where(self.weights > 0, self.weights, 1.0)
        return Fit.of(self.residual * unweighted, weights).add(self.basis[1:] * unweighted)

    def gains(self, terms: Matrix) -> Vector:
        """Each term's likelihood-ratio statistic, given the model and the terms before it."""
        if len(terms) == 0:
            return np.empty(0)
        new = _unit_rows(self.novel(terms))
        lower = np.linalg.cholesky(new @ new.T + 1e-9 * np.eye(len(new)))
        explained = solve_triangular(lower, new @ self.residual, lower=True, check_finite=False)
        left = self.squares - np.concatenate([[0.0], np.cumsum(explained**2)])
        left = np.maximum(left, DEPENDENT * self.squares + np.finfo(float).tiny)
        return -np.diff(np.log(left)) * np.maximum(self.freedom - 1 - np.arange(len(new)), 0)

    def pick(self, terms: Matrix, threshold: float, most: int) -> list[int]:
        """Forward selection: the terms, best first, whose gain exceeds `threshold`."""
        new = _unit_rows(self.novel(terms))
        gram, cross = new @ new.T, new @ self.residual
        left = self.squares
        picked: list[int] = []
        while len(picked) < min(most, len(terms)) and left > DEPENDENT * self.squares:
            sizes = np.diag(gram)
            explained = np.where(sizes > 1e-8, cross**2 / np.maximum(sizes, 1e-8), 0.0)
            best = int(np.argmax(explained))
            if explained[best] <= -left * np.expm1(-threshold / max(self.freedom - len(picked), 1)):
                break
            picked.append(best)
            left -= explained[best]
            pivot = gram[best] / sizes[best]
            cross, gram = cross - pivot * cross[best], gram - np.outer(pivot, gram[best])
        return picked


def remainder(values: Vector, terms: Matrix) -> Vector:
    """What a constant and `terms` leave of `values`, with its gaps kept."""
    present = ~np.isnan(values)
    return np.where(present, Fit.of(values, present.astype(float)).add(terms).residual, np.nan)


def lagged(values: Vector, lags: range | list[int], fill: float = 0.0) -> Matrix:
    """A row per lag: `values` that many steps earlier, with `fill` before the start."""
    terms = np.full((len(lags), len(values)), fill)
    for row, lag in enumerate(lags):
        terms[row, lag:] = values[: max(len(values) - lag, 0)]
    return terms


def carried_forward(values: Vector) -> Vector:
    """Each gap holds the last value before it; the steps before the first value hold that one."""
    present = ~np.isnan(values)
    first = int(np.argmax(present))
    return values[np.maximum.accumulate(np.where(present, np.arange(len(values)), first))]


def robust_scale(values: Vector) -> float:
    """A standard deviation about zero that outliers hardly move and ties cannot make vanish."""
    sizes = np.abs(values)
    sizes.partition(len(sizes) // 2)
    typical = SD_PER_MAD * float(sizes[len(sizes) // 2])
    return max(typical, 0.5 * SD_PER_MEAN_DEVIATION * float(sizes.sum()) / len(sizes))


def row_squares(terms: Matrix) -> Vector:
    return np.einsum("ij,ij->i", terms, terms)


def _unit_rows(terms: Matrix) -> Matrix:
    """Scales `terms` in place."""
    lengths = np.sqrt(row_squares(terms))
    terms /= np.where(lengths > 0, lengths, 1.0)[:, None]
    return terms
