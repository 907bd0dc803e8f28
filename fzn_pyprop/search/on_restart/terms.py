"""The terms of the `on_restart` rules, as an engine has them."""

from fzn_pyprop.model.on_restart import OnRestart
from fzn_pyprop.model.problem import Constraint, Model, Term, Var
from fzn_pyprop.model.ranks import to_float, to_rank
from fzn_pyprop.model.tolerances import solution_tolerance
from fzn_pyprop.propagators.posting.context import Context


class Terms:
    """The `model` has an equal float for each whose bounds an engine does not keep as such.

    Those are the converted integers, and the objective, which is bounded by the cutoff.
    """

    def __init__(self, model: Model) -> None:
        rules: OnRestart = model.on_restart
        self.model = model.copy()
        converted = [each.args[1] for each in model.constraints if each.kind == "int2float"]
        self._boundless = set(filter(is_float, [*converted, model.objective or 0]))
        self.outs = [self._with_bounds(term) for term in rules.outs]
        self.remembered = [self._with_bounds(rule.input) for rule in rules.last_values]
        """The inputs of `last_val`."""

    def _with_bounds(self, term: Term) -> Term:
        if not (isinstance(term, Var) and term in self._boundless and (domain := self.model.domains[term.index])):
            return term
        twin = self.model.add_float(term.name, domain, introduced=True)
        self.model.constraints.append(Constraint("float_eq", (twin, term)))
        return twin


def is_float(term: Term) -> bool:
    return isinstance(term, Var) and term.is_float


def fixed_value(context: Context, term: Term) -> int | None:
    """Propagation rounds outward, so a float counts as fixed when it is so to the tolerance."""
    low, high = context.lb(term), context.ub(term)
    if low == high or not is_float(term):
        return low if low == high else None
    least, width = to_float(low), to_float(high) - to_float(low)
    return to_rank(least + width / 2) if width <= solution_tolerance(abs(least)) else None
