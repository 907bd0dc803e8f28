"""Sorted arrays, lexicographic order and value precedence."""

from itertools import pairwise

from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.model.problem import Constraint


def relax_increasing(builder: Builder, constraint: Constraint) -> None:
    step = int(constraint.kind == "pyprop_strictly_increasing_int")
    for x, y in pairwise(constraint.args[0]):
        builder.add(1, y)
        builder.add(-1, x)
        builder.close(step, None)


def relax_lex(builder: Builder, constraint: Constraint) -> None:
    """The first pair that may differ is in order."""
    for x, y in zip(*constraint.args, strict=False):
        if builder.terms.form(x) != builder.terms.form(y):
            builder.add(1, y)
            builder.add(-1, x)
            builder.close(0, None)
            return


def relax_precedence(builder: Builder, constraint: Constraint) -> None:
    """A value needs its predecessor at an earlier place. Only for the leading terms that have their literals."""
    terms = builder.terms
    xs = constraint.args[-1][: builder.parameters.most_places_of_precedence]
    xs = xs[: next((place for place, x in enumerate(xs) if not terms.is_encoded(x)), len(xs))]
    values = constraint.args[0] if len(constraint.args) == 2 else range(1, len(xs) + 1)
    if builder.afford(0, len(values) * len(xs) * len(xs) // 2):
        for earlier, later in pairwise(values):
            before: list[int] = []
            for x in xs:
                builder.clause([terms.equals(x, later) ^ 1, *before])
                before.append(terms.equals(x, earlier))
