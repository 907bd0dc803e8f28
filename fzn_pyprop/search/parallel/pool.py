"""What local processes and a cluster have in common: workers that keep a search, and advance it a slice at a time."""

from collections.abc import Callable
from typing import Any, Protocol

Worker = Callable[[Any], Any]
"""Takes a request and gives the reply. A request may come twice, or to a new worker, if a reply was lost."""
Make = Callable[[int], Worker]
"""Makes one from its id, in the process where it is to run."""


class Pool(Protocol):
    size: int
    """The number of workers. It may grow."""

    def submit(self, worker_id: int, request: Any) -> None:
        """At most one for a worker at a time."""

    def next_reply(self) -> tuple[int, Any]:
        """Waits for one, given with the id. A lost worker's request is repeated; RunError if that fails."""

    def close(self) -> None:
        """Abandons what is still running."""
