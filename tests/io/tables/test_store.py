import json

import numpy as np
import pytest
import zarr
from distributed import LocalCluster
from helpers import run

from benchmarks.data import planted
from blockadmm.io.tables.store import read_store

STORED = np.int16([[100, -32768], [-200, 7], [0, 300]])
PACKED = {"scale_factor": 0.5, "add_offset": 10}
NAN = np.nan


@pytest.mark.parametrize(
    ("attributes", "missing", "values"),
    [
        (
            PACKED | {"_FillValue": -32768, "missing_value": [7, 0]},
            [],
            [60, NAN, -90, NAN, NAN, 160],
        ),
        (PACKED, ["-32768", "-90"], [60, NAN, NAN, 13.5, 10, 160]),
        ({"_Unsigned": "true", "_FillValue": -32768}, [], [100, NAN, 65336, 7, 0, 300]),
        ({"_FillValue": "AAAAAAAAacA="}, [], [100, -32768, NAN, 7, 0, 300]),
    ],
)
def test_packed_numbers(attributes, missing, values, tmp_path):
    zarr.create_array(path := tmp_path / "t.zarr", data=STORED, attributes=attributes)
    np.testing.assert_array_equal(read_store(path, None, missing)[:].ravel(), values)


@pytest.mark.parametrize(("attributes", "gaps"), [({"_ARRAY_DIMENSIONS": ["t", "x"]}, 1), ({}, 0)])
def test_the_fill_value_is_a_gap_only_where_xarray_means_it_so(attributes, gaps, tmp_path):
    options = {"zarr_format": 2, "fill_value": -999.9, "attributes": attributes}
    zarr.create_array(
        path := tmp_path / "t.zarr", data=np.float32([[1, -999.9], [2, 3]]), **options
    )
    assert np.isnan(read_store(path, None, [])[:]).sum() == gaps


@pytest.mark.parametrize("scale", ["half", 0, [1, 2], {}])
def test_a_bad_scale_is_refused(scale, tmp_path):
    zarr.create_array(path := tmp_path / "t.zarr", data=STORED, attributes={"scale_factor": scale})
    with pytest.raises(ValueError, match="scale_factor"):
        read_store(path, None, [])


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_columns_may_have_their_own_units(tmp_path):
    low, sparse = planted(600, 40, 2)
    units = np.logspace(-3, 4, 40)
    zarr.create_array(path := tmp_path / "t.zarr", data=(low + sparse + 100) * units)
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **options) as cluster:
        out, address = tmp_path / "out", cluster.scheduler_address
        done = run("decompose", path, "--scheduler", address, "--out", out)
    assert (done.exit_code, done.stderr) == (0, "")
    np.testing.assert_allclose(zarr.load(out / "low_rank.zarr") / units, low + 100, atol=1e-2)
    np.testing.assert_allclose(zarr.load(out / "sparse.zarr") / units, sparse, atol=1e-2)
    assert json.loads((out / "summary.json").read_text())["rank"] == 2
