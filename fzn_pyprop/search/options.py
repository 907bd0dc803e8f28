"""What a caller can ask of the search, and how a search can end."""

from __future__ import annotations

from enum import Enum

_MOST_WORKERS = 256


class Mix:
    """Multiplies the shares that the ways of searching have in free search. At 0 a way gets no turn."""

    def __init__(
        self, annotations: float = 1, activity: float = 1, cores: float = 1, neighbourhoods: float = 1, plain: float = 0
    ) -> None:
        self.annotations = annotations
        self.activity = activity
        self.cores = cores
        self.neighbourhoods = neighbourhoods
        self.plain = plain
        """Plain depth-first search otherwise gets turns only after it has won its trials."""


class Options:
    """The choices behind the command's flags."""

    def __init__(
        self,
        *,
        enumerate_all: bool = False,
        all_optimal: bool = False,
        free: bool = False,
        seed: int = 0,
        learning: str = "auto",
        preprocess: bool = True,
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
    ) -> None:
        self.enumerate_all = enumerate_all
        """On a satisfaction problem, go on after the first solution."""
        self.all_optimal = all_optimal
        """On an optimisation problem, give every optimal solution in place of the improving ones."""
        self.free = free
        self.seed = seed
        self.learning = learning
        self.preprocess = preprocess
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
        self.mix = Mix()


class Status(Enum):
    UNFINISHED = "unfinished"
    COMPLETE = "complete"
    """Every solution was given, or the last one is optimal."""
    UNSATISFIABLE = "unsatisfiable"
