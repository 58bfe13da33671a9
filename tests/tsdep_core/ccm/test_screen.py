import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from tsdep_core import screen
from tsdep_core.ccm.dynamics import choose_embedding, nonlinearity
from tsdep_core.ccm.neighbours import nearest_neighbours
from tsdep_core.ccm.screen import CrossMapper
from tsdep_core.ccm.shifted_skill import shifted_skills
from tsdep_core.ccm.skill import cross_map_skill


def plain_skill(driver, start, stop, shift, table):
    def value(time):
        return driver[start + (time - start + shift) % (stop - start)]

    actual, estimates = [], []
    for time, rows, weights in zip(table.queries, table.rows, table.weights, strict=True):
        if start <= time < stop and not np.isnan(value(time)):
            known = [(w, value(r)) for r, w in zip(rows, weights, strict=True) if start <= r < stop]
            actual.append(value(time))
            estimates.append(sum(weight * v for weight, v in known if not np.isnan(v)))
    return np.corrcoef(actual, estimates)[0, 1]


def coupled_maps(steps=600):
    x, y = np.full((2, steps), [[0.4], [0.2]])
    for t in range(2, steps - 1):
        x[t + 1] = 3.8 * x[t] * (1 - x[t])
        y[t + 1] = y[t] * (3.7 * (1 - y[t]) - 0.1 * x[t - 2])
    return (x - x.mean()) / x.std(), (y - y.mean()) / y.std()


@pytest.mark.parametrize("dimension", [2, 3, 5])
def test_the_shifted_kernel_equals_its_plain_twin_with_gaps_and_ties(dimension):
    rng = np.random.default_rng(0)
    series = np.round(rng.normal(size=(3, 90))).astype(np.float32)
    series[1, :12] = series[1, 40:44] = series[2, 80:] = np.nan
    table = nearest_neighbours(np.round(rng.normal(size=90)), dimension)
    spans, firsts = np.array([[0, 90], [12, 90], [5, 80]]), np.array([-4, 30, 70])
    parts = table.queries, table.rows, table.weights
    skills = shifted_skills(series, np.arange(3), spans, firsts, 19, *parts)
    expected = [
        [plain_skill(series[n], *spans[n], firsts[n] + shift, table) for shift in range(19)]
        for n in range(3)
    ]
    np.testing.assert_allclose(skills, expected, atol=1e-5)


def test_single_precision_holds_on_a_long_series_and_a_flat_one_has_no_skill():
    rng = np.random.default_rng(1)
    target = rng.normal(size=4000)
    series = np.array([np.roll(target, 1) + rng.normal(size=4000) + 2, np.full(4000, 3.3)], "f4")
    table, spans = nearest_neighbours(target, 3), np.array([[0, 4000]] * 2)
    parts = table.queries, table.rows, table.weights
    skills = shifted_skills(series, np.arange(2), spans, np.zeros(2, int), 2, *parts)
    expected = [plain_skill(series[0], 0, 4000, shift, table) for shift in range(2)]
    np.testing.assert_allclose(skills, [expected, [0, 0]], atol=2e-6)


def test_the_scan_peaks_at_a_true_drivers_lag_and_converges():
    x, y = coupled_maps()
    mapper = CrossMapper(y, choose_embedding(y), x[None].astype(np.float32))
    only, span = np.array([0]), np.array([[0, 600]])
    scan = mapper.scan(only, span, 8)
    # Every value in the delay vector shows the driver, so the peak may lie a little further back.
    assert 3 <= scan.lags[scan.best] <= 3 + mapper.embedding.dimension - 1
    assert scan.p_values[0] < 1e-8 and scan.lead_p[0] < 0.01
    at_zero = scan.skills[0, scan.lags == 0]
    assert at_zero == pytest.approx(cross_map_skill(x, mapper.neighbours), abs=1e-5)
    growth = mapper.convergence(only, span, np.array([3]), seed=0)
    assert growth.converges[0]
    assert len(growth.sizes) >= 6
    assert np.corrcoef(np.log(growth.sizes), growth.skills[0])[0, 1] > 0.9


def test_a_shared_episode_is_not_evidence_of_a_lead():
    dip = 8 * np.exp(-(((np.arange(400) - 200) / 15) ** 2))
    x, y = (np.random.default_rng(3).normal(size=(2, 400)) - dip) / 2
    mapper = CrossMapper(y, choose_embedding(y), x[None].astype(np.float32))
    scan = mapper.scan(np.array([0]), np.array([[0, 400]]), 8)
    assert scan.p_values[0] < 0.001 and scan.lead_p[0] > 0.05


def test_s_map_tells_chaos_from_an_autoregression():
    linear = lfilter([1], [1, -0.7], np.random.default_rng(1).normal(size=600))
    chaos = coupled_maps()[0]
    assert nonlinearity(chaos, choose_embedding(chaos)).p_value < 1e-6
    assert nonlinearity(linear, choose_embedding(linear)).p_value > 0.05


@pytest.mark.slow
@pytest.mark.parametrize(("width", "targets"), [(101, None), (601, list(range(20)))])
def test_p_values_stay_meaningful_over_ten_thousand_unlinked_pairs(width, targets):
    rng = np.random.default_rng(2)
    series = [lfilter([1], [1, -rng.uniform(0, 0.9)], rng.normal(size=150)) for _ in range(width)]
    table = screen(pd.DataFrame(series).T, targets=targets)
    for column in ("ccm_p", "granger_p"):
        assert 0.02 < np.mean(table[column] < 0.05) < 0.06
        assert 0 < np.mean(table[column] < 0.001) < 0.0025
