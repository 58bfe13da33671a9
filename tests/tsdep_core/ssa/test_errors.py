import contextlib
import itertools

import numpy as np
import pandas as pd
import pytest

from tests.tsdep_core.ssa.twins import noise, wave
from tsdep_core import InputError
from tsdep_core import ssa as toolbox
from tsdep_core.ssa import (
    MSSA,
    SSA,
    SSA2D,
    GapError,
    ProjectionSSA,
    RankError,
    ToeplitzSSA,
    VerticalSubspaceError,
    WindowError,
)

SERIES = wave(100, 12) + noise(100, 0.1)
HOLED = np.where(np.arange(100) % 25 == 20, np.nan, SERIES)
FITTED = SSA(SERIES, 10)
BOTH = np.column_stack([SERIES, HOLED])


@pytest.mark.parametrize(
    ("call", "error", "advice"),
    [
        *[(lambda w=w: SSA(SERIES, w), WindowError, "from 2 to 99") for w in (0, 1, 100, 9.5, "9")],
        (lambda: SSA([1, 2]), WindowError, "at least 3 steps"),
        (lambda: SSA(SERIES, 10, 11), RankError, "from 1 to 10"),
        (lambda: SSA(SERIES, 95, 7), RankError, "from 1 to 6"),
        (lambda: SSA(SERIES, 10, 0), RankError, "from 1 to 10"),
        (lambda: SSA(HOLED, 30), GapError, "window of at most 24"),
        (lambda: SSA(np.full(9, np.nan)), GapError, "the longest has 0"),
        (lambda: MSSA(BOTH, 30), GapError, "window of at most 24"),
        (lambda: SSA(BOTH), InputError, "MSSA"),
        (lambda: SSA(list("abc")), InputError, "real numbers"),
        (lambda: SSA(pd.date_range("2020", periods=9, tz="UTC")), InputError, "real numbers"),
        (lambda: SSA(SERIES + 1j), InputError, "real numbers"),
        (lambda: FITTED.reconstruct([10]), RankError, "from 0 to 9"),
        (lambda: FITTED.reconstruct([-1]), RankError, "from 0 to 9"),
        (lambda: FITTED.reconstruct([[0, 1]]), RankError, "from 0 to 9"),
        (lambda: FITTED.reconstruct([1, 1]), RankError, "once"),
        (lambda: FITTED.components(3), RankError, "groups"),
        (lambda: FITTED.forecast(range(10), 5), VerticalSubspaceError, "fewer components"),
        (lambda: FITTED.esprit(range(10)), VerticalSubspaceError, "fewer components"),
        (lambda: SSA(np.eye(20)[-1], 5).forecast(0, 1), VerticalSubspaceError, "spikes"),
        (lambda: FITTED.forecast(0, 0), InputError, "at least 1"),
        (lambda: FITTED.forecast(0, 1, method="best"), InputError, "recurrent, vector, iterative"),
        (lambda: FITTED.forecast_intervals(0, 1, level=95), InputError, "between 0 and 1"),
        (lambda: SSA(HOLED, 10).forecast(0, 1), GapError, "step 95 .* fill_gaps"),
        (lambda: SSA(2.0 ** np.arange(20)).forecast(0, 2000), InputError, "fewer steps"),
        (lambda: MSSA(BOTH, 4).forecast(0, 1, direction="row"), GapError, "direction='column'"),
        (lambda: ProjectionSSA(SERIES, 3, column_order=3), WindowError, "at most 2"),
        (lambda: SSA2D(noise((5, 6)), (6, 2)), WindowError, "smaller than the 5 x 6 image"),
        (lambda: SSA2D(noise((5, 6)), 3), WindowError, r"\(rows, columns\)"),
        (lambda: SSA2D(HOLED.reshape(10, 10), (8, 8)), GapError, "8 x 4 fits"),
        (lambda: toolbox.oblique_ssa(FITTED, [[0, 1]]), RankError, "two groups"),
        (lambda: toolbox.oblique_ssa(FITTED, [[0, 1], [1]]), RankError, "once"),
        (lambda: toolbox.oblique_ssa(SERIES, [[0], [1]]), InputError, "Decompose"),
        (lambda: toolbox.derivative_ssa(SSA(np.ones(9)), [0, 1]), RankError, "rounding error"),
        (lambda: toolbox.derivative_ssa(SSA2D(noise((5, 6))), [0, 1]), InputError, "SSA2D"),
        (
            lambda: toolbox.derivative_ssa(FITTED, [0, 1]).forecast_intervals(0, 1),
            InputError,
            "original decomposition",
        ),
        (lambda: toolbox.group_by_w_correlation(FITTED, 11), RankError, "at most 10"),
        (lambda: toolbox.group_by_periodogram(FITTED, [0.2, 0.1]), InputError, "rising"),
        (lambda: toolbox.identify(MSSA(BOTH, 4)), InputError, "MSSA"),
        (lambda: toolbox.sequential_ssa(SERIES, [12, 0]), InputError, r"\(window, indices\)"),
        (lambda: toolbox.fill_gaps(np.full(9, np.nan), 3, 1), GapError, "no known value"),
        (lambda: toolbox.fill_gaps(HOLED, 9, 2, initial=HOLED), InputError, "fill its gaps"),
    ],
)
def test_bad_input_gives_a_named_error_that_says_what_would_work(call, error, advice):
    with pytest.raises(error, match=advice):
        call()


def test_the_callers_data_is_neither_changed_nor_shared():
    series = HOLED.copy()
    ssa = SSA(series, 10)
    toolbox.fill_gaps(series, 10, 2)
    np.testing.assert_array_equal(series, HOLED)
    series[:] = 0
    assert np.nanmax(np.abs(ssa.residual())) < 1e-12


def test_pandas_gaps_and_infinities_are_gaps():
    series = pd.Series([1, 2, None, 4, 5, 6, np.inf, 8, 9], dtype="Float64")
    assert np.flatnonzero(np.isnan(SSA(series, 2).reconstruct())).tolist() == [2, 6]


def test_tiny_and_degenerate_series_give_a_finite_answer_or_an_input_error():
    shapes = [np.zeros, np.ones, np.arange, noise, lambda n: np.eye(n)[0], lambda n: np.eye(n)[-1]]
    shapes += [lambda n: 1e160 * noise(n), lambda n: 1 + 1e-15 * noise(n)]
    uses = [
        lambda ssa: ssa.w_correlations(),
        lambda ssa: ssa.contributions,
        lambda ssa: ssa.forecast(0, 2),
        lambda ssa: ssa.forecast(0, 2, method="vector"),
        lambda ssa: ssa.forecast_intervals(0, 2, draws=2),
        lambda ssa: ssa.roots(0)["modulus"],
        lambda ssa: ssa.esprit(0, solver="tls")["modulus"],
        lambda ssa: ssa.fill_gaps(0, method="simultaneous"),
        lambda ssa: toolbox.identify(ssa)["share"],
        lambda ssa: toolbox.group_by_periodogram(ssa, [0.1, 1]).shares,
        lambda ssa: toolbox.group_by_w_correlation(ssa, 1).merge_heights,
        lambda ssa: toolbox.derivative_ssa(ssa, [0, 1]).reconstruct(),
        lambda ssa: toolbox.oblique_ssa(ssa, [0, 1], max_iterations=3).decomposition.reconstruct(),
    ]
    cases = list(itertools.product([SSA, ToeplitzSSA, ProjectionSSA], shapes, [3, 4, 24], uses))
    answered = 0
    for kind, shape, steps, use in cases:
        with contextlib.suppress(InputError):
            assert np.isfinite(np.asarray(use(kind(shape(steps))))).all()
            answered += 1
    assert answered > 0.75 * len(cases)
