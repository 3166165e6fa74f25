"""The least distance of each of 20,000 orbits over 2,000 epochs, never holding all the states."""

import dask.array as da
import numpy as np
from dask.distributed import Client, LocalCluster

from poliastro_unified import distributed

K = 398600.4418  # km³/s²

if __name__ == "__main__":  # Dask's workers import this file
    rng = np.random.default_rng(1)
    r0 = rng.normal([50_000, 0, 0], 5_000, (20_000, 1, 3))  # km
    v0 = rng.normal([-3, 2, 0], 0.5, (20_000, 1, 3))  # km/s, on both sides of escape
    tof = np.linspace(0, 86_400, 2_000)  # s

    r0, v0 = (da.from_array(vectors, chunks=(1_000, 1, 3)) for vectors in (r0, v0))
    r, v = distributed.propagate(K, r0, v0, da.from_array(tof, chunks=500))
    least = da.sqrt((r**2).sum(axis=-1)).min(axis=1)

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster):
        least = least.compute()

    print(f"Reduced {(r.nbytes + v.nbytes) / 1e9:.1f} GB of states to {len(least):,} distances")
    print(f"{(least < 6378).sum()} orbits come within the Earth's radius")
