"""Makes pools of workers: local processes, or those of a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.parallel.pool import Make, Pool
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.system.processes import can_fork


class Workers:
    def __init__(self, cluster: str) -> None:
        self.are_local = not cluster
        self.are_forked = self.are_local and can_fork()
        self._pools: list[Pool] = []
        self._client: Any = None
        if cluster:
            from fzn_pyprop.search.parallel.connection import connect

            self._client = connect(cluster)

    def due(self, parameters: Parameters) -> int:
        """The work after which local ones start."""
        return parameters.work_before_workers * (1 if self.are_forked else parameters.delay_of_fresh_workers)

    @contextmanager
    def pool(self, shared: Shared, forked: Make, sent: Make) -> Iterator[tuple[Pool, int]]:
        """With the work of a slice. A worker is made by `forked` in a copy of this process, or else by `sent`."""
        count, parameters, statistics = shared.options.workers, shared.parameters, shared.statistics
        if self.are_local:
            from fzn_pyprop.search.parallel.processes import ProcessPool

            pool: Pool = ProcessPool(count, forked if self.are_forked else sent, shared.log.warn, self.are_forked)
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
