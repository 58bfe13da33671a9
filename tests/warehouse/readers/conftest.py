import textwrap

import numpy as np
import pandas as pd
import pytest

from warehouse.readers import SourceOptions, read_file


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file, and read it with the given source keys."""

    def read(content, name="data.csv", study_zone=None, **keys):
        if isinstance(content, str):
            content = textwrap.dedent(content).removeprefix("\n").encode()
        path = tmp_path / name
        path.write_bytes(content)
        return read_file(path, SourceOptions(**keys), timezone=study_zone)

    return read


@pytest.fixture
def check():
    """Assert a reading's step, first time, and every name and value. None is a gap."""

    def check(reading, frequency, first, series):
        assert list(reading.frame) == list(series)
        assert reading.frequency == frequency
        assert reading.frame.index[0] == (pd.Timestamp(first) if frequency else first)
        for name, values in series.items():
            np.testing.assert_allclose(reading.frame[name], np.array(values, float), err_msg=name)

    return check
