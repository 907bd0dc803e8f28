"""What follows from conditional precedences that oppose each other: exclusions, and machines."""

from collections import defaultdict
from itertools import product

from fzn_pyprop.kernel.atoms import FALSE
from fzn_pyprop.propagators.floats.inequalities import RowPoster
from fzn_pyprop.propagators.floats.terms import Pace
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.scheduling.cliques import SMALLEST_MACHINE, cliques

Order = tuple[int, float]
"""A literal that puts one real before another, and the gap between them."""

_LONGEST_TASK = 1e100
"""So that no sum of them overflows."""


def post_disjunctions(context: Context, poster: RowPoster, pace: Pace) -> None:
    between: dict[tuple[int, int], list[Order]] = defaultdict(list)
    for first, second, literal, gap in poster.precedences:
        between[first, second].append((literal, gap))
    apart: dict[tuple[int, int], Order] = {}
    for (first, second), forwards in between.items():
        backwards = between.get((second, first), []) if first < second else []
        if len(forwards) * len(backwards) > context.parameters.float_most_opposed_precedences:
            continue
        for (literal, gap), (other, other_gap) in product(forwards, backwards):
            if gap + other_gap > 0:
                # Bounds alone would refute the two together only step by step.
                context.clause([literal ^ 1, other ^ 1])
            if 0 < gap < _LONGEST_TASK and 0 < other_gap < _LONGEST_TASK and poster.one_holds(literal, other):
                apart[first, second], apart[second, first] = (literal, gap), (other, other_gap)
    if len(apart) >= SMALLEST_MACHINE * (SMALLEST_MACHINE - 1):
        _post_machines(context, apart, pace)


def _post_machines(context: Context, apart: dict[tuple[int, int], Order], pace: Pace) -> None:
    """Of each two variables that are apart, one follows the other."""
    from fzn_pyprop.propagators.floats.machines import Machine

    variables = list(dict.fromkeys([first for first, _ in apart]))
    numbers = {var: number for number, var in enumerate(variables)}
    neighbours = [0] * len(variables)
    for first, second in apart:
        neighbours[numbers[first]] |= 1 << numbers[second]
    for clique in cliques(neighbours):
        starts = [variables[number] for number in clique]
        lengths = [min([apart[a, b][1] for b in starts if b != a]) for a in starts]
        before = [FALSE if a == b else apart[a, b][0] for a in starts for b in starts]
        context.add(Machine(starts, lengths, before, pace))
