import numpy as np
import pytest

from tsdep_core.stats.components import loadings_above, noise_edge


@pytest.mark.parametrize(("series", "steps"), [(60, 400), (400, 60)])
def test_a_factor_stands_above_the_edge_and_noise_does_not(series, steps):
    rng = np.random.default_rng(0)
    noise, factor = rng.normal(size=(series, steps)) / np.sqrt(steps), rng.normal(size=steps)
    edge, planted = 1.1 * noise_edge(series, steps), np.linspace(-1, 1, series)
    assert loadings_above(noise, edge, 8).shape == (series, 0)
    rows = noise + np.outer(planted, factor / np.linalg.norm(factor))
    [found] = loadings_above(rows, edge, 8).T
    assert np.abs(np.abs(found) - np.abs(planted)).mean() < 0.15
