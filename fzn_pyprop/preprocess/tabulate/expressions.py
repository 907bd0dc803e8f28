"""Reads a model's introduced variables as expressions of the others."""

from __future__ import annotations

from collections import defaultdict
from math import prod

from fzn_pyprop.model.checker import occurrences, variable_arguments, variables_of
from fzn_pyprop.model.definitions import defines_totally
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model, Var

MOST_ASSIGNMENTS = 4096
MOST_VALUES = 64
"""Of all the variables of a cluster's scope together, and of each variable that it hides."""
_MOST_PARTS = 40
_MOST_CONSTANTS = 256
_MONOTONE = ("bool_clause", "array_bool_or", "array_bool_and")


class Expression:
    """A constraint with the definitions that it rests on, those first, and the variables that they leave free."""

    __slots__ = ("parts", "scope")

    def __init__(self, parts: dict[Constraint, None], scope: dict[Var, None]) -> None:
        self.parts, self.scope = parts, scope


class Subexpressions:
    """A half-reified Boolean counts as defined only if being true harms no constraint: then it may be made exact."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.variables = {rule: variables_of(rule) for rule in model.constraints}
        self.uses: dict[Var, list[Constraint]] = defaultdict(list)
        for rule, variables in self.variables.items():
            for var in variables:
                self.uses[var].append(rule)
        self.definitions: dict[Var, Constraint] = {}
        """Each rests only on earlier ones."""
        self._find_definitions()
        self.results = {rule: var for var, rule in self.definitions.items()}
        self._expanded: dict[Var, Expression] = {}
        for var, rule in self.definitions.items():
            if self.size(var) <= MOST_VALUES and (expression := self.expand(rule)):
                self._expanded[var] = expression

    def domain(self, var: Var) -> IntSet:
        domain = self.model.domains[var.index]
        assert domain is not None
        return domain

    def size(self, var: Var) -> int:
        return self.domain(var).size

    def is_small(self, scope: dict[Var, None]) -> bool:
        sizes = [self.size(var) for var in scope]
        return sum(sizes) <= MOST_VALUES and prod(sizes) <= MOST_ASSIGNMENTS

    def expand(self, rule: Constraint) -> Expression | None:
        """None if it is too large to list."""
        if len(self.variables[rule]) > MOST_VALUES or not _is_cheap_to_check(rule):
            return None
        parts: dict[Constraint, None] = {}
        scope: dict[Var, None] = {}
        result = self.results.get(rule)
        for var in self.variables[rule]:
            if inner := self._expanded.get(var):
                parts |= inner.parts
                scope |= inner.scope
            elif var is not result:
                scope[var] = None
        parts[rule] = None
        return Expression(parts, scope) if len(parts) <= _MOST_PARTS and self.is_small(scope) else None

    def expansion_of(self, var: Var) -> Expression | None:
        return self._expanded.get(var)

    def _find_definitions(self) -> None:
        visible = set(occurrences(self.model.observed()))
        claims: dict[Var, Constraint] = {}
        for rule, variables in self.variables.items():
            var = self._likely_result(rule, variables)
            if var and var.introduced and var not in visible and var not in claims and self._defines(rule, var):
                claims[var] = rule
        self._admit_in_order(claims)
        # Parents come later, so their fate is known by the time that a child's depends on it.
        harmless: set[Var] = set()
        for var, rule in reversed(list(self.definitions.items())):
            if all(use is rule or self._only_helps(var, use, harmless) for use in self.uses[var]):
                harmless.add(var)
            elif rule.half and rule.control is var:
                del self.definitions[var]

    def _likely_result(self, rule: Constraint, variables: list[Var]) -> Var | None:
        if isinstance(rule.control, Var):
            return rule.control
        # The compiler makes a result after its arguments.
        return max(variables, key=lambda var: var.index, default=None) if KINDS[rule.kind].defines else None

    def _defines(self, rule: Constraint, var: Var) -> bool:
        if rule.control is var and not KINDS[rule.kind].has_floats:
            return self.model.domains[var.index] == BOOLEAN and var not in occurrences(variable_arguments(rule))
        return _is_cheap_to_check(rule) and defines_totally(self.model, rule, var)

    def _admit_in_order(self, claims: dict[Var, Constraint]) -> None:
        """Those that rest on a circle of definitions are left out."""
        waiting = {var: sum([other in claims for other in self.variables[rule]]) - 1 for var, rule in claims.items()}
        results = {rule: var for var, rule in claims.items()}
        ready = [var for var, count in waiting.items() if not count]
        for var in ready:
            self.definitions[var] = claims[var]
            for use in self.uses[var]:
                if (parent := results.get(use, var)) is not var:
                    waiting[parent] -= 1
                    if not waiting[parent]:
                        ready.append(parent)

    def _only_helps(self, var: Var, use: Constraint, harmless: set[Var]) -> bool:
        if use.kind not in _MONOTONE or (use.kind == "bool_clause" and var in use.args[1]):
            return False
        if not isinstance(use.control, Var):
            return use.control == 1
        return use.control in harmless and self.definitions[use.control] is use


def _is_cheap_to_check(rule: Constraint) -> bool:
    """Floats are left alone too, and sets, since renaming does not reach into them."""
    params = KINDS[rule.kind].params
    return not KINDS[rule.kind].has_floats and not any(
        (param.is_array and len(arg) > _MOST_CONSTANTS) or (param.base == "set" and param.is_var)
        for arg, param in zip(rule.args, params, strict=True)
    )
