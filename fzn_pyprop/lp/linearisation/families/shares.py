"""Products of one variable with literals that exclude each other, as in `sum(j)((x = j) * y)`.

McCormick's rows let each be low at once. Their sum is the product of the variable with the sum of the literals.
"""

from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.lp.linearisation.queries import exclusions
from fzn_pyprop.model.problem import Term

Products = dict[int, tuple[Term, int]]
"""By literal, the result and the column that its constraint has claimed."""


def relax_shares(builder: Builder) -> None:
    by_factor: list[tuple[Term, Products]] = [each for each in builder.shared["products"].values() if len(each[1]) > 1]
    if not by_factor:
        return
    groups = exclusions(builder.draft, {literal for _, products in by_factor for literal in products})
    for y, products in by_factor:
        members: dict[int, list[int]] = {}
        for literal in products:
            for group in groups[literal]:
                members.setdefault(group, []).append(literal)
        for literals in members.values():
            if len(literals) > 1 and builder.afford(0, 4 * len(literals)):
                builder.draft.claimed = products[literals[0]][1]
                for sign, end in (1, builder.terms.lb(y)), (-1, builder.terms.ub(y)):
                    for literal in literals:
                        builder.add(sign, products[literal][0])
                        builder.add_literal(-sign * end, literal)
                    builder.add(-sign, y)
                    builder.close(None, -sign * end)
    builder.draft.claimed = 0
