"""What a second worker, or a second core, gains."""

from functools import partial
from timeit import timeit

import xarray as xr
from distributed import Client, LocalCluster
from examples import first_edition

from penaeus import assessment, projection
from penaeus.models.parallel.threads import using


def two_workers():
    """The whole call of the Torres Strait example's search, on clusters on loopback."""
    fit, found = assessment.fit(first_edition("torres-strait"), progress=False), {}

    def search(name, client=None, cores=1):
        with using(cores):
            found[name] = projection.search(fit, client=client, progress=False)

    cluster = partial(LocalCluster, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster(n_workers=1) as a, cluster(n_workers=2) as b, Client(a) as one, Client(b) as two:
        calls = [partial(search, "one", one), partial(search, "two", two)]
        calls += [partial(search, f"{cores} cores", cores=cores) for cores in (1, 2)]
        for client in (one, two):
            projection.project(fit, replicates=8, client=client)
        slow, fast, alone, both = (timeit(call, number=1) for call in calls)
    for each in found.values():
        xr.testing.assert_identical(each, found["one"])
    print(f"  two workers {fast:.0f} s; one {slow:.0f} s; identical results")
    print(f"  with no cluster, two cores {both:.0f} s; one {alone:.0f} s; identical results")
    return slow / fast, 1.6
