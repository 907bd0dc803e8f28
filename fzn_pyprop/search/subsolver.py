"""A way of searching, which runs a slice at a time and talks to the others only through the shared state."""

from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.shared import Shared


class Subsolver:
    """A subclass needs only `run`, in which it may read the pool, and call `shared.offer` and `shared.raise_bound`."""

    instance: Instance | None = None
    """The engine in which it works, if any. It is dropped with that."""

    def __init__(self, shared: Shared) -> None:
        self.shared = shared
        self.parameters = shared.parameters
        self.share = Share(1)
        self.is_done = False
        self.spent = 0
        """The work of its slices so far."""

    @property
    def weight(self) -> float:
        """A factor of its share that does not follow results. At 0 it rests."""
        return 1

    def run(self) -> int:
        """One slice, of a length that suits it. Returns the work done."""
        raise NotImplementedError


class TreeSubsolver(Subsolver):
    """Those of one engine share its nogoods. Unless one has the engine to itself, it ends its slice at the root."""

    instance: Instance
    name: str
    """By this a worker's role weighs it."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance.shared)
        self.instance = instance

    @property
    def weight(self) -> float:
        return self.instance.role.get(self.name, 1)

    def search(self) -> bool:
        """True when the engine stands at a solution that beats the cutoff."""
        raise NotImplementedError

    def run(self) -> int:
        instance = self.instance
        before = instance.store.work
        instance.catch_up()
        if not instance.loop.exhausted and self.search():
            instance.take_solution()
        instance.publish()
        return instance.store.work - before
