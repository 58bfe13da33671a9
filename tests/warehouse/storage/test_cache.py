import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from warehouse.storage.cache import RANGE_ROWS, Cache, Output


def test_a_ranged_frame_is_stored_in_groups_and_read_by_range_from_any_folder(tmp_path):
    frame = pd.DataFrame({"driver": np.arange(3 * RANGE_ROWS) // 10, "p": 0.5})
    output = Output({"rows": frame}, ranged=["rows"])
    entry = Cache(tmp_path / "driver=7 [2024]").put("key", "task", output)
    assert pq.ParquetFile(entry.path("rows")).num_row_groups == 3
    found = entry.between("rows", "driver", 409, 410).to_pandas()
    pd.testing.assert_frame_equal(found, frame[4090:4110].reset_index(drop=True))
    assert entry.between("rows", "driver", 5000, 6000).num_rows == 0


def test_an_empty_ranged_frame_has_no_rows_in_any_range(tmp_path):
    output = Output({"rows": pd.DataFrame({"driver": np.arange(0)})}, ranged=["rows"])
    found = Cache(tmp_path).put("key", "task", output).between("rows", "driver", 0, 9)
    assert (found.column_names, found.num_rows) == (["driver"], 0)
