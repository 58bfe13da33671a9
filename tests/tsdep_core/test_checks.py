import numpy as np
import pandas as pd
import pytest

from tsdep_core import InputError, cross_map_matrix, granger_matrix

VALUES = np.random.default_rng(0).standard_normal((40, 2))

pytestmark = pytest.mark.parametrize("all_pairs", [granger_matrix, cross_map_matrix])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (VALUES[:, 0], "shape is"),
        (VALUES[:, :1], "at least two series"),
        (None, "shape is"),
        ([["a", "b"]] * 40, "real numbers"),
        ([[1, 2], [3]], "real numbers"),
        (VALUES + 1j, "complex"),
        (pd.DataFrame(VALUES).assign(time=pd.date_range("2020", periods=40)), "datetime"),
        (np.r_[VALUES, [[0, np.inf]]], "row 40, column 1"),
    ],
)
def test_bad_values_are_refused_with_the_cause(all_pairs, values, cause):
    with pytest.raises(InputError, match=cause):
        all_pairs(values, 2)


@pytest.mark.parametrize("number", [0, -1, 1.5, True, "2", None])
def test_a_bad_count_is_refused(all_pairs, number):
    with pytest.raises(InputError, match="whole number of at least 1"):
        all_pairs(VALUES, number)


def test_a_small_integer_type_does_not_overflow_the_check_of_length(all_pairs):
    with pytest.raises(InputError, match="needs at least"):
        all_pairs(VALUES, np.int8(100))


def test_lists_frames_and_masked_arrays_mean_what_the_plain_array_means(all_pairs):
    values = VALUES.copy()
    values[5, 0] = np.nan
    expected = all_pairs(values, 2)
    assert np.isfinite(expected[0, 1])
    masked = np.ma.array(VALUES, mask=np.isnan(values))
    for same in values.tolist(), pd.DataFrame(values).astype("Float64"), masked:
        np.testing.assert_array_equal(all_pairs(same, np.int8(2)), expected)
