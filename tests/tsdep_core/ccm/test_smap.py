import numpy as np
import pytest

from tests.tsdep_core.ccm.twins import hard_series, plain_vectors
from tsdep_core.ccm.smap import smap

SERIES = hard_series(120)


def plain_smap(series, dimension, theta, delay, exclusion):
    vectors = plain_vectors(series, dimension, delay)
    library = [t for t in vectors if t + 1 < len(series) and not np.isnan(series[t + 1])]
    predictions = {}
    for query, vector in vectors.items():
        distance = {t: np.linalg.norm(vectors[t] - vector) for t in library}
        used = [t for t in library if abs(t - query) > exclusion]
        if len(used) == len(library):
            used.remove(max(used, key=distance.get))
        distances = np.array([distance[t] for t in used])
        weights = np.exp(-theta * distances / distances.mean())
        design = np.array([[1, *vectors[t]] for t in used]) * weights[:, None]
        fit = np.linalg.lstsq(design, series[np.array(used) + 1] * weights)[0]
        predictions[query] = fit[0] + fit[1:] @ vector
    return predictions


@pytest.mark.parametrize("name", ["noise", "gaps", "binary", "periodic"])
@pytest.mark.parametrize(("theta", "delay", "exclusion"), [(0, 1, 0), (4, 2, 6)])
def test_predictions_equal_weighted_least_squares(name, theta, delay, exclusion):
    found = smap(SERIES[name], 3, theta, delay=delay, exclusion=exclusion)
    expected = plain_smap(SERIES[name], 3, theta, delay, exclusion)
    assert found.queries.tolist() == list(expected)
    np.testing.assert_allclose(found.predictions, list(expected.values()), atol=1e-8)


def test_a_constant_series_is_predicted_by_its_value():
    np.testing.assert_array_equal(smap(SERIES["constant"], 2, 3.0).predictions, np.full(119, 0.1))


def test_a_library_smaller_than_the_model_predicts_nothing():
    assert smap(SERIES["noise"], 3, 1.0, library=range(6)).coefficients.shape == (0, 4)
