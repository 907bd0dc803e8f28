"""Takes the like terms of a long sum two at a time, so that each pair can become one relation."""

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.preprocess.tabulate.expressions import MOST_VALUES, Subexpressions

_SUMS = ("int_lin_eq", "int_lin_le", "int_lin_ne")
_MOST_VALUES_IN_A_PAIR = 12
_PLAIN = ("bool2int", "int_eq", "int_lin_eq", "int_plus")
"""Nothing is gained by listing these."""


def pair_terms(expressions: Subexpressions) -> Model | None:
    """The model with a new variable for each pair, or None if there is none."""
    model = expressions.model.copy()
    for place, rule in enumerate(expressions.model.constraints):
        result = expressions.results.get(rule)
        if rule.kind in _SUMS and not (expressions.expansion_of(result) if result else expressions.expand(rule)):
            model.constraints[place] = _paired(expressions, model, rule)
    return model if len(model.variables) > len(expressions.model.variables) else None


def _paired(expressions: Subexpressions, model: Model, rule: Constraint) -> Constraint:
    addends: list[tuple[int, int | Var]] = []
    unpaired: dict[tuple[int, str], tuple[int, Var]] = {}
    for weight, term in zip(rule.args[0], rule.args[1], strict=True):
        if not isinstance(term, Var) or not _is_pairable(expressions, term, rule):
            addends.append((weight, term))
        elif first := unpaired.pop(kind := (weight, expressions.definitions[term].kind), None):
            addends[first[0]] = (weight, _sum_of(model, first[1], term, rule))
        else:
            unpaired[kind] = (len(addends), term)
            addends.append((weight, term))
    if len(addends) == len(rule.args[1]):
        return rule
    args = (*zip(*addends, strict=True), rule.args[2])
    return rule.rewritten(rule.kind, args, rule.control, rule.half)


def _is_pairable(expressions: Subexpressions, term: Var, rule: Constraint) -> bool:
    expression = expressions.expansion_of(term)
    if not expression or len(expressions.uses[term]) != 2 or expressions.definitions[term] is rule:
        return False
    domain = expressions.domain(term)
    return (
        expressions.definitions[term].kind not in _PLAIN
        and len(expression.scope) > 1
        and 2 * sum(map(expressions.size, expression.scope)) <= _MOST_VALUES_IN_A_PAIR
        and 4 * max(-domain.min, domain.max) < MOST_VALUES
    )


def _sum_of(model: Model, first: Var, second: Var, rule: Constraint) -> Var:
    one, other = model.domains[first.index], model.domains[second.index]
    assert one and other
    total = model.add_var(f"{first} + {second}", IntSet.span(one.min + other.min, one.max + other.max), False, True)
    model.constraints.append(Constraint("int_plus", (first, second, total)))
    model.constraints[-1].sources = rule.sources
    return total
