"""What the deferred passes have in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from fzn_pyprop.log import Log
from fzn_pyprop.model.problem import Model
from fzn_pyprop.options import Options

NEVER = 2**62


class DeferredPass:
    """It keeps what it finds, for the pipeline to use, and says when it wants to run again."""

    name: str

    def __init__(self, model: Model, options: Options, log: Log) -> None:
        self.due = NEVER
        """The search's work at which it runs next."""
        self.work = 0
        self.seconds = 0.0
        self.model, self.options, self.parameters, self.log = model, options, options.parameters, log
        self.size = len(model.variables) + len(model.constraints)
        if options.preprocess and not options.essential_only:
            self.due = self.first_due()

    def first_due(self) -> int:
        raise NotImplementedError

    def run(self, work: int) -> bool:
        """With a budget that follows the search's `work`. Whether it has found something that is worth a new search."""
        raise NotImplementedError

    def run_if_due(self, work: int) -> bool:
        if work < self.due:
            return False
        self.due = NEVER
        with self.timed():
            try:
                return self.run(work)
            except MemoryError:
                self.due = NEVER
        self.log.warn(f"{self.name} ran out of memory, and the search went on without it")
        return False

    @contextmanager
    def timed(self) -> Iterator[None]:
        started = perf_counter()
        try:
            yield
        finally:
            self.seconds += perf_counter() - started
