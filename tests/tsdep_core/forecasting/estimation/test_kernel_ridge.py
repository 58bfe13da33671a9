import numpy as np
import pytest

from tsdep_core.forecasting.estimation.kernel_ridge import kernel_ridge


def test_one_penalty_gives_the_fit_that_a_choice_among_its_copies_gives():
    rng = np.random.default_rng(0)
    rows, others = rng.normal(size=(2, 80, 3))
    responses = np.sin(rows[:, :2]) + 0.1 * rng.standard_t(2, size=(80, 2))
    alone, chosen = (kernel_ridge(rows, responses, np.full(n, 0.5))(others) for n in (1, 2))
    assert alone == pytest.approx(chosen, abs=1e-9)
    assert np.corrcoef(alone[:, 0], np.sin(others[:, 0]))[0, 1] > 0.8
