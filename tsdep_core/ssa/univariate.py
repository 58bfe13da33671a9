"""Singular spectrum analysis of one series."""

import numpy as np
from numpy.typing import ArrayLike

from tsdep_core.arrays import Vector
from tsdep_core.ssa.arguments import Group, checked_count, checked_values, checked_window
from tsdep_core.ssa.decomposition import Decomposition
from tsdep_core.ssa.errors import GapError
from tsdep_core.ssa.recurrence import continue_recurrence, recurrence_coefficients


class SSA(Decomposition):
    """Basic SSA: the singular value decomposition of a series' trajectory matrix."""

    def __init__(
        self, series: ArrayLike, window: int | None = None, rank: int | None = None
    ) -> None:
        values = checked_values(series, 1, "one series")
        self.window = checked_window(~np.isnan(values), window)
        super().__init__(values, np.ones(self.window, dtype=bool), rank)

    def forecast(self, indices: Group, steps: int) -> Vector:
        """Continue the sum of these components by its linear recurrence."""
        steps = checked_count(steps, "steps")
        if not self._embedding.placements[-1]:
            raise GapError("The last window has a gap. Fill the gaps first.")
        chosen = self._significant(indices)
        coefficients = recurrence_coefficients(self._subspace(chosen).left.T)
        return continue_recurrence(self._reconstruct(chosen), coefficients, steps)
