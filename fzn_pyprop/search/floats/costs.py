"""The cost of a solution with a float objective is a rank: that of what the next solution has to reach."""

from fzn_pyprop.model.checker import Values
from fzn_pyprop.model.intset import INT_MAX
from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.model.ranks import MAX_RANK, to_float, to_rank
from fzn_pyprop.model.tolerances import optimality_gap

UNBOUNDED_COST = -INT_MAX
"""Of a solution from which a ray improves without end."""
UNDECIDED_GAIN = "undecidedGain"
"""Names minus the least cost that an undecided box may hold. As one of an engine's figures, it outlives the engine, and
leaves a worker no later than the nogoods and bounds that rest on that box."""


def lowered(cost: int, gaps: float, is_linear: bool) -> int:
    """The rank that lies so many optimality gaps below."""
    value = to_float(cost)
    return min(max(to_rank(value - gaps * optimality_gap(value, is_linear)), -MAX_RANK), MAX_RANK)


def as_good_as(model: Model, best: Values) -> Constraint:
    """The objective is within the gap of that which these values give it."""
    assert isinstance(model.objective, Var)
    rank = best[model.objective.index]
    if model.maximize:
        return Constraint("float_le", (lowered(rank, 1, True), model.objective))
    return Constraint("float_le", (model.objective, lowered(rank, -1, True)))
