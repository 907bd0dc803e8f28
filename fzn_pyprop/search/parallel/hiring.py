"""Chooses between local processes and a cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fzn_pyprop.search.parallel.pool import Pool, Worker
from fzn_pyprop.search.workshop import Workshop


@contextmanager
def hired(workshop: Workshop, forked: Callable[[int], Worker], sent: Callable[[int], Worker]) -> Iterator[Pool]:
    """Each makes a seat's worker: `forked` in a copy of this process, and `sent` from its own pickle alone."""
    count = workshop.options.workers
    if workshop.client is None:
        from fzn_pyprop.search.parallel.processes import Processes

        pool: Pool = Processes(count, forked, workshop.warnings.append)
    else:
        from fzn_pyprop.search.parallel.cluster import Cluster

        pool = Cluster(workshop.client, count if count > 1 else 0, sent, workshop.warnings.append)
    workshop.pools.append(pool)
    workshop.note_start()
    workshop.workers = pool.size
    workshop.log(f"searching with {pool.size} worker{'s' * (pool.size != 1)}")
    try:
        yield pool
        pool.report_losses()
    finally:
        pool.close()
