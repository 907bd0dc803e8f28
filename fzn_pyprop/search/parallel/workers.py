"""Makes pools of workers: local processes, or those of a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from fzn_pyprop.search.parallel.pool import Make, Pool
from fzn_pyprop.search.shared import Shared


class Workers:
    def __init__(self, cluster: str) -> None:
        self.are_local = not cluster
        self._pools: list[Pool] = []
        self._client: Any = None
        if cluster:
            from fzn_pyprop.search.parallel.connection import connect

            self._client = connect(cluster)

    @contextmanager
    def pool(self, shared: Shared, forked: Make, sent: Make) -> Iterator[tuple[Pool, int]]:
        """With the work of a slice. A worker is made by `forked` in a copy of this process, or by `sent` far away."""
        count, parameters, statistics = shared.options.workers, shared.parameters, shared.statistics
        if self.are_local:
            from fzn_pyprop.search.parallel.processes import ProcessPool

            pool: Pool = ProcessPool(count, forked, shared.log.warn)
        else:
            from fzn_pyprop.search.parallel.cluster import DaskPool

            pool = DaskPool(self._client, count if count > 1 else 0, sent, shared.log.warn)
        self._pools.append(pool)
        statistics.search_started = statistics.search_started or perf_counter()
        statistics.add({"workers": pool.size})
        shared.log(f"searching with {pool.size} worker{'s' * (pool.size != 1)}")
        try:
            yield pool, parameters.slice_of_a_process if self.are_local else parameters.slice_on_a_cluster
        finally:
            self._pools.remove(pool)
            pool.close()

    def close(self) -> None:
        for pool in self._pools:
            pool.close()
