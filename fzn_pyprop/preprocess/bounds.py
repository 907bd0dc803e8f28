"""Finite domains for the integers that were declared without any.

Bounds are inferred where the unconditional constraints imply them, and assumed elsewhere. An assumed bound may cut off
solutions, so nothing is ever inferred from one.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint, Model, Term, Var
from fzn_pyprop.parameters import Parameters

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.intervals import Inference

_MOST_NAMED = 5
_FURTHEST_NAMED = 4
_POWERS = ("int_pow", "int_pow_fixed")


class Box:
    """With `parameters`, the assumed bounds are the narrowest of theirs that lie `past` a limit, if any do.

    Otherwise they take in all 64 bits.
    """

    def __init__(self, model: Model, parameters: Parameters | None, past: int = 0) -> None:
        self.model = model
        """With every domain finite."""
        self.assumed: list[Var] = []
        """The variables that have an assumed bound."""
        self.may_be_unbounded = False
        """The bound toward which the objective improves is an assumed one."""
        self._declared, self._parameters = model, parameters
        self._limit = INT_MAX
        if all(domain is not None for domain in model.domains):
            return
        self.model = model.copy()
        inference = self._infer(None)
        if inference is None:
            self.model.domains = [IntSet() if domain is None else domain for domain in model.domains]
            return
        self.assumed = inference.beyond(INT_MAX)
        if parameters and self.assumed:
            scaled = parameters.first_box_per_constant * inference.largest_number()
            limits = [parameters.first_box]
            if _has_product_of(model, set(self.assumed)):
                limits.append(parameters.box_for_products)
            self._limit = min([INT_MAX, *(max(limit, scaled) for limit in limits if max(limit, scaled) > past)])
        for var in inference.unbounded:
            low, high = inference.bounds(var)
            self.model.domains[var.index] = IntSet.span(
                -self._limit if low < -INT_MAX else int(low), self._limit if high > INT_MAX else int(high)
            )
            if var is model.objective:
                self.may_be_unbounded = (high if model.maximize else -low) > INT_MAX

    def widened(self) -> Box:
        return Box(self._declared, self._parameters, self._limit)

    @property
    def proved_domains(self) -> list[IntSet | None]:
        """None in place of each that rests on an assumption."""
        domains = list(self.model.domains)
        for var in self.assumed:
            domains[var.index] = None
        return domains

    def wider_than(self, width: int) -> set[Var]:
        pairs = zip(self.model.variables, self.model.domains, strict=True)
        return {var for var, domain in pairs if domain and domain.max - domain.min >= width and not var.is_float}

    @property
    def is_widest(self) -> bool:
        return self._limit == INT_MAX

    @property
    def names(self) -> str:
        return self._names(self.assumed)

    def holds_all_as_good_as(self, objective: int | None) -> bool:
        """Whether no solution with such an objective, or no solution at all, is seen to lie outside."""
        inference = self._infer(objective) if self.assumed else None
        if inference is None:
            return True
        for var in self.assumed:
            (low, high), domain = inference.bounds(var), self.model.domains[var.index]
            if not domain or low < domain.min or high > domain.max:
                return False
        return True

    def at_the_end(self, objective: int | None, best: list[int] | None) -> str:
        """After a search to the end: the names of variables that would go further if integers had more bits."""
        better = None if objective is None else objective + (1 if self._declared.maximize else -1)
        inference = self._infer(better) if self.assumed and self.is_widest else None
        if inference is None or inference.has_diverged:
            return ""
        if objective is None or self._has_objective_in_range(inference):
            return self._names(inference.wholly_beyond(INT_MAX))
        still_open = inference.beyond(INT_MAX)
        if best is None:
            return self._names(still_open)
        powers = _last_powers(self._declared, best)
        return self._names([var for var in still_open if self._is_far_out(var, best[var.index]) or var in powers])

    def _has_objective_in_range(self, inference: Inference) -> bool:
        """Then a variable that merely lies far out has not stopped it: only one that would have to leave the range."""
        objective = self._declared.objective
        return not isinstance(objective, Var) or max(map(abs, inference.bounds(objective))) < INT_MAX

    def _is_far_out(self, var: Var, value: int) -> bool:
        """Whether it is over halfway from the least magnitude that the model allows to the end of the range."""
        domain = self.model.domains[var.index]
        return 2 * abs(value) >= INT_MAX + (max(0, domain.min, -domain.max) if domain else 0)

    def outgrown(self, earlier: list[int], later: list[int]) -> str:
        """The names in a sum for the objective that MiniZinc can evaluate in one solution, but not in the next."""
        for row in self.objective_rows:
            if _overflows(row, later) and not _overflows(row, earlier):
                return self._names([var for var in self.assumed if var in row.args[1]])
        return ""

    @cached_property
    def objective_rows(self) -> list[Constraint]:
        rows = [each for each in self.model.constraints if each.kind == "int_lin_eq"] if self.assumed else []
        objective = self.model.objective
        return [row for row in rows if row.control == 1 and isinstance(objective, Var) and objective in row.args[1]]

    def _infer(self, objective: int | None) -> Inference | None:
        """None if no solution is that good."""
        from fzn_pyprop.preprocess.intervals import Inference

        model = self._declared
        inference = Inference(model)
        if objective is not None and isinstance(model.objective, Var):
            inference.require_as_good_as(model.objective, objective, model.maximize)
            low, high = inference.bounds(model.objective)
            if low > high:
                return None
        return inference if inference.run() else None

    def _names(self, variables: list[Var]) -> str:
        """The modeller's own among them or, failing that, among the nearest. The compiler's names mean nothing."""
        if not variables:
            return ""
        from fzn_pyprop.model.checker import variables_of

        printed = {term: output.name for output in self._declared.outputs for term in output.terms}
        unbounded = {var for var in self._declared.variables if self._declared.domains[var.index] is None}
        own = {var for var in unbounded if var in printed or not var.introduced}
        near = set(variables)
        for _ in range(_FURTHEST_NAMED):
            if near.isdisjoint(own):
                scopes = [unbounded.intersection(variables_of(each)) for each in self._declared.constraints]
                near = near.union(*[scope for scope in scopes if not near.isdisjoint(scope)])
        named = sorted(near & own, key=lambda var: var.index) or variables
        names = list(dict.fromkeys([printed.get(var, var.name) for var in named]))
        return ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)


def _overflows(row: Constraint, values: list[int]) -> bool:
    """Whether its positive terms, or its negative ones, add up to more than 64 bits."""
    terms = zip(*row.args[:2], strict=True)
    parts = [weight * (values[term.index] if isinstance(term, Var) else term) for weight, term in terms]
    return sum(map(abs, parts)) + abs(sum(parts)) > 2 * INT_MAX


def _has_product_of(model: Model, variables: set[Var]) -> bool:
    factors = [each.args[:2] for each in model.constraints if each.kind == "int_times"]
    factors += [each.args[:1] for each in model.constraints if each.kind in _POWERS]
    return any(map(variables.issuperset, factors))


def _last_powers(model: Model, values: list[int]) -> set[Term]:
    """The results that one step of the base or the exponent would take out of range, from however far below its end."""
    found = set()
    for base, exponent, result in [each.args for each in model.constraints if each.kind in _POWERS]:
        size, times = [values[term.index] if isinstance(term, Var) else term for term in (base, exponent)]
        size, times = abs(size), max(0, min(times, 64))
        if max((size + isinstance(base, Var)) ** times, size ** (times + isinstance(exponent, Var))) > INT_MAX:
            found.add(result)
    return found
