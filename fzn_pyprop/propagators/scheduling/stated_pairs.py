"""Post pairs of tasks that a model keeps apart with Booleans of its own, and the machines that they add up to."""

from collections.abc import Sequence

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.propagators.linear.post import post_sum
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.scheduling.cliques import cliques
from fzn_pyprop.propagators.scheduling.disjunctive import find_edges
from fzn_pyprop.propagators.scheduling.ordering import Ordering


def post_pairs(context: Context, pairs: Sequence[tuple[Var, Var, Constraint, Constraint]]) -> set[int]:
    """Each is (a, b, a before b, b before a). Returns the ids of the constraints that need no more posting."""
    numbers: dict[tuple[Var, int], int] = {}
    numbered = [
        (numbers.setdefault((a, -forwards.args[2]), len(numbers)), numbers.setdefault((b, -back.args[2]), len(numbers)))
        for a, b, forwards, back in pairs
    ]
    tasks = list(numbers)
    ordering = Ordering(context, *zip(*tasks, strict=True))
    neighbours = [0] * len(tasks)
    posted = set()
    for (a, b), (_, _, forwards, back) in zip(numbered, pairs, strict=True):
        neighbours[a] |= 1 << b
        neighbours[b] |= 1 << a
        if ordering.adopt(a, b, context.literal(forwards.control), context.literal(back.control)):
            for constraint in (forwards, back):
                posted.add(id(constraint))
                if not constraint.half:
                    post_sum(context, constraint, FALSE, context.literal(constraint.control) ^ 1)
    ordering.finish()
    for machine in cliques(neighbours):
        find_edges(context, [(*tasks[a], TRUE) for a in machine], ordering.among(machine))
    return posted
