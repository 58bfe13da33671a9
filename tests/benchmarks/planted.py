"""Seeded panels of any size whose true links are known."""

import numpy as np

_BURN_IN = 100
_LONGEST_LAG = 3


def planted_panel(steps, width):
    """Steps x series of AR(1) noise, and its links as a set of (driver, target) columns.

    Every second series is driven by an earlier one, at a lag of one to three steps. Noise fills
    all the dimensions of an embedding, which is the hardest case for a tree of neighbours.
    """
    rng = np.random.default_rng([steps, width])
    targets = np.arange(1, width, 2)
    drivers = rng.integers(targets)
    lags = rng.integers(1, _LONGEST_LAG + 1, len(targets))
    weights = rng.uniform(0.2, 0.3, len(targets)) * rng.choice([-1, 1], len(targets))
    memory = rng.uniform(0.3, 0.8, width)
    values = rng.standard_normal((steps + _BURN_IN, width))
    for step in range(_LONGEST_LAG, len(values)):
        values[step] += memory * values[step - 1]
        values[step, targets] += weights * values[step - lags, drivers]
    return values[_BURN_IN:], set(zip(drivers.tolist(), targets.tolist(), strict=True))
