"""The patterns in a group of symmetries, whichever generators describe it."""

from fzn_pyprop.model.problem import Var
from fzn_pyprop.preprocess.symmetry.points import Permutation


class Structure:
    """Every exchange that these patterns describe is an element of the group."""

    def __init__(self) -> None:
        self.variable_sets: list[list[Var]] = []
        """Any two variables of a set may be exchanged."""
        self.value_sets: list[tuple[list[Var], list[int]]] = []
        """Any two of the values may be exchanged, in all of the variables at once."""
        self.variable_sequences: list[list[list[Var]]] = []
        """Any two of an entry's sequences, which are disjoint, may be exchanged position by position."""
        self.value_sequences: list[tuple[list[Var], list[list[int]]]] = []
        """Likewise for sequences of values, in all of the variables at once."""
        self.matrices: list[list[list[Var]]] = []
        """The rows are an entry of `variable_sequences`, and so are the columns."""
        self.others: list[Permutation] = []
        """The generators that the patterns do not account for."""
