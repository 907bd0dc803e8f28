"""The fewest groups of constraints without which a model has a solution."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Constraint, SearchPlan, Var
from fzn_pyprop.options import Status
from fzn_pyprop.search.conflicts.deciding import Decider
from fzn_pyprop.search.conflicts.deletion import Members, union
from fzn_pyprop.search.conflicts.guarded import Guarded


class Correction(NamedTuple):
    dropped: Members
    values: list[int]
    """Of the output variables."""
    is_smallest: bool


def corrections(
    guarded: Guarded, groups: Sequence[Members], conflict: Members, decider: Decider, work: int | None
) -> Iterator[Correction]:
    """Ever smaller ones. The last comes once more if it is proved to be the smallest."""
    model = guarded.model.copy()
    holds: list[Var] = []
    for group in groups:
        first, *others = selectors = [guarded.selectors[member] for member in sorted(group)]
        if others or not isinstance(first, Var):
            first = model.add_var("a constraint's selector", BOOLEAN, True, True)
            model.constraints += [Constraint("bool_clause", ((each,), (first,))) for each in selectors]
        holds.append(first)
    model.objective = model.add_var("the constraints that hold", IntSet.span(0, len(holds) - 1), False, True)
    model.maximize = True
    model.constraints.append(Constraint("bool_lin_eq", ((1,) * len(holds), tuple(holds), model.objective)))
    # The proof of this may have needed a symmetry that the selectors hide.
    conflicting = [var for var, group in zip(holds, groups, strict=True) if not group.isdisjoint(conflict)]
    model.constraints.append(Constraint("bool_clause", ((), tuple(conflicting))))
    model.plan = SearchPlan()
    model.plan.warm_start = [(var, 1) for var in holds]

    solver, best = decider.solver(model, holds + model.output_variables(), work), None
    for values in solver.solutions():
        dropped = [group for group, is_held in zip(groups, values, strict=False) if not is_held]
        yield (best := Correction(union(dropped), values[len(holds) :], False))
    if best and solver.status is Status.COMPLETE:
        yield best._replace(is_smallest=True)
