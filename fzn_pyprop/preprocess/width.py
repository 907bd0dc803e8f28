"""Which models call for the exact search of docs/unbounded.md, and how urgently."""

from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.bounds import Box


def is_small_and_wide(box: Box, parameters: Parameters) -> bool:
    model = box.model
    if model.has_floats:
        return False
    if len(model.variables) > parameters.most_exact_variables or not isinstance(model.objective, Var | None):
        return False
    if len(model.constraints) > parameters.most_exact_constraints or not all(model.domains):
        return False
    if sum([len(domain.ranges) for domain in model.domains if domain]) > parameters.most_exact_constraints:
        return False
    if box.assumed or len(box.wider_than(parameters.wide_domain) - {model.objective}) > 1:
        return True
    return _has_sum_of(box.model, box.wider_than(parameters.wide_domain_in_a_sum))


def head_start(box: Box, parameters: Parameters) -> int:
    """The work that the exact search may do before any engine has run."""
    if _has_sum_of(box.model, box.wider_than(parameters.very_wide_domain).union(box.assumed)):
        return parameters.exact_head_start
    return parameters.exact_head_start_without_sums if box.assumed else 0


def _has_sum_of(model: Model, wide: set[Var]) -> bool:
    """A difference of two does not count: the engines cut its cycles short by themselves."""
    for constraint in _sums(model) if wide else ():
        weights = [weight for weight, term in zip(*constraint.args[:2], strict=True) if term in wide]
        if len(weights) > 2 or (len(weights) == 2 and sum(weights)):
            return True
    return False


def _sums(model: Model) -> list[Constraint]:
    """Without one that only defines the objective."""
    sums = [each for each in model.constraints if each.kind in ("int_lin_le", "int_lin_eq")]
    uses = [each for each in sums if isinstance(model.objective, Var) and model.objective in each.args[1]]
    if len(uses) == 1 and uses[0].kind == "int_lin_eq":
        weights, terms, _ = uses[0].args
        if abs(weights[terms.index(model.objective)]) == 1:
            sums.remove(uses[0])
    return sums
