"""A rough cost of propagating a constraint, by which tabulation is judged."""

from fzn_pyprop.model.problem import Constraint, Var

LOGICAL = frozenset(
    {"bool_clause", "array_bool_or", "array_bool_and", "bool_or", "bool_and", "bool_not", "bool_eq", "bool2int"}
)


def weight_of(rule: Constraint) -> int:
    """About the number of its variables. Clauses and constraints on two variables are too cheap to count."""
    if rule.kind in LOGICAL:
        return 0
    count = 0
    for argument in rule.args:
        if type(argument) is Var:
            count += 1
        elif type(argument) is tuple and argument and Var in (type(argument[0]), type(argument[-1])):
            count += len(argument)
    return count if count > 2 else 0
