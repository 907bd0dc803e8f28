"""An assignment of all variables that is not a solution, but breaks few constraints."""

from typing import NamedTuple

from fzn_pyprop.preprocess.variant import Variant


class NearSolution(NamedTuple):
    variant: Variant
    values: list[int]
    """Of the variant's variables, by index."""
    conflicting: list[int]
    """The indices of the variables in the constraints that it breaks, and of those from which they are computed."""
    violated: int
    """The number of those constraints."""
