import numpy as np
import pytest

from tests.tsdep_core.forecasting.simulated import autoregression, past_of
from tsdep_core.forecasting.drivers.selection import select_drivers

STEPS = 200
UNLINKED = {
    "persistent": lambda rng: autoregression(rng, STEPS, 0.9),
    "wandering": lambda rng: np.cumsum(0.3 + rng.normal(size=STEPS)),
    "heavy tails": lambda rng: np.cumsum(rng.standard_t(2, size=STEPS)),
    "shared season": lambda rng: (
        3 * np.sin(np.arange(STEPS) * np.pi / 6) + autoregression(rng, STEPS)
    ),
    "shared bursts": lambda rng: (
        rng.normal(size=STEPS) * np.where(np.arange(STEPS) % 90 < 15, 5, 1)
    ),
}


@pytest.mark.parametrize("draw", UNLINKED.values(), ids=UNLINKED)
def test_among_twenty_unlinked_series_any_is_selected_in_about_one_frame_of_twenty(draw):
    rng = np.random.default_rng(0)
    frames = [np.column_stack([draw(rng) for _ in range(21)]) for _ in range(40)]
    chosen = [select_drivers(past_of(f[:, 0], periods=(12,)), f[:, 1:]).columns for f in frames]
    assert sum(map(bool, chosen)) <= 4


def test_two_drivers_and_their_lags_are_found_among_a_thousand_series():
    rng = np.random.default_rng(0)
    others = rng.normal(size=(400, 1000))
    target = np.roll(others[:, 7], 2) + 0.7 * np.roll(others[:, 500], 9) + rng.normal(size=400)
    selection = select_drivers(past_of(target), others)
    assert selection.columns[:2] == (7, 500)
    # A false discovery rate of a tenth lets a third one through now and then.
    assert len(selection.columns) <= 3
    assert selection.lags[[7, 500]].tolist() == [2, 9]


def test_a_copy_of_a_known_driver_is_left_out_unless_it_is_known_too():
    driver, noise, errors = np.random.default_rng(0).normal(size=(3, 400))
    others = np.column_stack([driver + noise, driver])
    past = past_of(np.roll(driver, 1) + errors)
    assert select_drivers(past, others, known=[1]).columns == (1,)
    assert select_drivers(past, others, known=[0, 1]).columns == (1, 0)


def test_a_slow_driver_of_the_targets_growth_is_found():
    rng = np.random.default_rng(0)
    others = np.column_stack([autoregression(rng, 400, 0.9) for _ in range(5)])
    target = np.cumsum(0.15 * np.roll(others[:, 2], 4) + rng.normal(size=400))
    assert select_drivers(past_of(target), others).columns == (2,)


def test_a_driver_that_acts_at_both_extremes_is_found():
    rng = np.random.default_rng(0)
    others = rng.normal(size=(400, 10))
    target = np.abs(np.roll(others[:, 4], 1)) + 0.5 * rng.normal(size=400)
    assert select_drivers(past_of(target), others).columns == (4,)
