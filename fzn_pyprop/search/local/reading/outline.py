"""A model in the form from which its definitions and its network are made."""

from collections import defaultdict

from fzn_pyprop.model.checker import occurrences, variable_arguments
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.linear import ROW_KINDS
from fzn_pyprop.model.problem import Constraint, Model, Term, Var
from fzn_pyprop.search.local.reading.rows import Domains, Row
from fzn_pyprop.search.local.reading.sets import DECOMPOSED_KINDS, decomposed

Item = Constraint | Row


class Outline:
    def __init__(self, model: Model) -> None:
        """Every domain is finite and not empty."""
        self.model = model
        self.domains: Domains = {
            var: domain or IntSet() for var, domain in zip(model.variables, model.domains, strict=True)
        }
        self.booleans = {var for var, domain in self.domains.items() if domain.ranges == BOOLEAN.ranges}
        self.fixed = {var for var, domain in self.domains.items() if domain.ranges[0][0] == domain.ranges[-1][1]}
        self.rows: list[Row] = []
        self.others: list[Constraint] = []
        for constraint in model.constraints:
            is_decomposed = constraint.kind in DECOMPOSED_KINDS and constraint.control == 1
            for part in decomposed(constraint.kind, constraint.args) if is_decomposed else (constraint,):
                if part.kind in ROW_KINDS:
                    self.rows.append(Row(part))
                else:
                    self.others.append(part)
        self.rows_of: dict[Var, list[Row]] = defaultdict(list)
        """Those in whose body it occurs."""
        for row in self.rows:
            for var in row.weights:
                self.rows_of[var].append(row)
        self.arguments = {each: occurrences(variable_arguments(each)) for each in self.others}
        self.in_others = {var for variables in self.arguments.values() for var in variables}
        self.searched: dict[Var, int] = {}
        """In the annotation's order, each with the number of its branching."""
        for number, branching in enumerate(model.plan.branchings):
            for var in occurrences(branching.variables):
                self.searched.setdefault(var, number)

    def variables_of(self, item: Item) -> list[Var]:
        """Of its body."""
        return list(item.weights) if isinstance(item, Row) else self.arguments[item]

    def unconditional(self, *kinds: str) -> list[Constraint]:
        return [each for each in self.others if each.kind in kinds and each.control == 1]

    def domain_of(self, term: Term) -> IntSet:
        return self.domains[term] if isinstance(term, Var) else IntSet.span(term, term)

    def width(self, var: Var) -> int:
        ranges = self.domains[var].ranges
        return ranges[-1][1] - ranges[0][0]
