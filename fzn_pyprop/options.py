"""What a caller can ask of the search, and how a search can end."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from typing import Any

from fzn_pyprop.parameters import Parameters

_MOST_WORKERS = 256


class Options:
    """The choices behind the command's flags."""

    def __init__(
        self,
        *,
        enumerate_all: bool = False,
        all_optimal: bool = False,
        free: bool = False,
        search: str = "auto",
        seed: int = 0,
        learning: str = "auto",
        preprocess: bool = True,
        relaxation: str = "auto",
        gap: float = 0.0,
        symmetry: str = "auto",
        nogoods: str = "gwic",
        up_to_symmetry: bool = False,
        dominance: str = "auto",
        connectives: str = "auto",
        trees: str = "auto",
        tree_heuristic: str = "smf",
        workers: int = 1,
        cluster: str = "",
        parameters: Parameters | None = None,
        essential_only: bool = False,
        subsolvers: Sequence[Callable[[Any], Any]] = (),
        known_solution: Sequence[int] | Mapping[int, int] | str | None = None,
    ) -> None:
        self.enumerate_all = enumerate_all
        """On a satisfaction problem, go on after the first solution."""
        self.all_optimal = all_optimal
        """On an optimisation problem, give every optimal solution in place of the improving ones."""
        self.free = free
        self.search = search
        """Unless it is `free`: "fixed" follows the annotations to the end, and "auto" alone only at first."""
        self.seed = seed
        self.learning = learning
        self.preprocess = preprocess
        self.relaxation = relaxation
        self.gap = gap
        """Stop once the objective is within this fraction of its bound."""
        self.symmetry = symmetry
        self.nogoods = nogoods
        """How the nogoods of a dynamic method of breaking symmetry propagate."""
        self.up_to_symmetry = up_to_symmetry
        """Where every solution is asked for, give one of each class instead."""
        self.dominance = dominance
        self.connectives = connectives
        self.trees = trees
        self.tree_heuristic = tree_heuristic
        self.workers = min(workers, _MOST_WORKERS)
        self.cluster = cluster
        """The address of a Dask scheduler."""
        self.parameters = parameters or Parameters()
        self.essential_only = essential_only
        """One engine and no optional pass, for when memory has run out."""
        self.subsolvers = subsolvers
        """Further ones for the portfolio: each makes a `Subsolver` from the `Shared` state."""
        self.known_solution = known_solution
        """For debugging: a step that wrongly excludes this solution is an error.

        It gives the values of all or some variables, by index, or is the name of a file with a printed solution.
        """
        self.solution_check: Any = None
        """The `KnownSolution` that the solver makes of those, in its own copy of the options."""

    @property
    def may_leave_annotations(self) -> bool:
        """Whoever turns off learning or preprocessing wants the search tree as it is written."""
        return self.search == "auto" and self.preprocess and self.learning != "off"


class Status(Enum):
    UNFINISHED = "unfinished"
    COMPLETE = "complete"
    """Every solution was given, or the last one is optimal."""
    UNSATISFIABLE = "unsatisfiable"
    UNBOUNDED = "unbounded"
    """Over the true integers, the objective has no best value."""
