import dask.array as da
import numpy as np
import pytest
from dask.distributed import Client, LocalCluster

from poliastro_unified import core, distributed

RNG = np.random.default_rng(4)
R0, V0, TOF = RNG.normal(size=(50, 1, 3)), RNG.normal(size=(50, 1, 3)), RNG.normal(size=33)


@pytest.mark.slow
def test_a_real_cluster_gives_the_same_bits():
    lazy = distributed.propagate(
        1,
        da.from_array(R0, chunks=(7, 1, 2)),
        da.from_array(V0, chunks=(20, 1, 3)),
        da.from_array(TOF, chunks=10),
    )
    assert all(
        isinstance(x, da.Array) and x.shape == (50, 33, 3) and x.npartitions > 8 for x in lazy
    )
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster):
        assert np.array_equal(da.compute(*lazy), core.propagate(1, R0, V0, TOF))


def test_plain_arrays_and_single_states():
    assert np.array_equal(
        da.compute(*distributed.propagate(1, R0[0, 0], [0, 1, 0], 2)),
        core.propagate(1, R0[0, 0], [0, 1, 0], 2),
    )


def test_errors_name_the_index_in_the_whole_array():
    tof = da.from_array(np.where(np.arange(33) == 27, np.nan, TOF), chunks=10)
    r, _ = distributed.propagate(1, R0, V0, tof)
    with pytest.raises(ValueError, match="tof is NaN or masked at index 27"):
        r.compute()
    r, _ = distributed.propagate(1, R0, V0, tof, nan_policy="propagate")
    assert np.array_equal(np.isnan(r.compute()).any(axis=(0, 2)), np.arange(33) == 27)
    with pytest.raises(ValueError, match="do not broadcast"):
        distributed.propagate(1, R0[:, 0], V0, tof)
