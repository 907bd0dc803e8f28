"""What the constraints of one model share while they are posted, so that equal things are made once.

A family's own classes appear as Any, since naming them would import the family. This is apart from the context, which
is compiled, so that a new field rebuilds no propagator.
"""

from collections.abc import Hashable
from typing import Any

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import SetVar, Term

Cells = tuple[int, ...]
Terms = tuple[Term, ...]


class PostingCache:
    def __init__(self) -> None:
        # Literals and terms that stand for an expression.
        self.equality_literals: dict[tuple[int, int], int] = {}
        """By the indices of two variables, the lesser first."""
        self.linear_literals: dict[Hashable, int] = {}
        self.membership_literals: dict[tuple[Term, IntSet], int] = {}
        self.function_results: dict[tuple[str, tuple[object, ...]], Term] = {}

        # Counting and sets.
        self.value_counts: dict[Terms, tuple[dict[int, Term], IntSet]] = {}
        """By array, the count of each value that has one so far, and the values that the array can hold."""
        self.set_members: dict[SetVar, Any] = {}
        self.latest_universe: list[int] = []
        self.set_sizes: dict[SetVar, int] = {}
        self.sets_as_numbers: dict[SetVar, Term] = {}

        # Tables, by arity and cells unless said otherwise.
        self.table_rows: dict[tuple[int, Cells], list[Any]] = {}
        self.table_rows_by_id: dict[tuple[int, int], tuple[Any, Cells]] = {}
        self.distinct_table_rows: dict[tuple[int, Cells], Any] = {}
        self.table_diagrams: dict[Any, Any] = {}
        """By a table's rows."""
        self.table_uses: dict[Any, list[Any]] = {}
        """By a table's rows, each propagator of it with its columns, for a tree to take over."""
        self.automata: dict[Hashable, list[Any]] = {}
        self.entry_watchers: dict[Terms, Any] = {}
        self.matrices: dict[Hashable, Any] = {}

        # Scheduling.
        self.stated_cumulatives: set[tuple[Terms, Terms, Terms]] = set()
        """The starts, durations and demands of those that the model itself has."""
        self.edge_finding_tasks: set[Hashable] = set()
        self.task_numbers: dict[Hashable, int] = {}
        """By the views of a start and a duration."""
        self.precedence_literals: dict[int, int] = {}
        self.first_fit: Any = None
        self.deferred_bounds: list[tuple[int, Any, int]] = []
        """A signed variable, a propagator that raises its bound only when asked, and the payload to notify it with."""

        self.subgraphs: list[Any] = []
        """Those that are connected, for the sums over them to be found."""

        # Floats, once they are posted.
        self.floats: Any = None
        """The FloatSystem."""
        self.float_writer: Any = None

        # Connectives.
        self.watcher: Any = None
        self.dynamic_triggers: dict[int, Any] = {}
        self.margins: dict[int, Any] = {}
