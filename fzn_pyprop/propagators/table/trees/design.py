"""The attempts to get one relation's tree: plain if that fits, else reduced by symmetry, each perhaps from the cache.

What an attempt gives and what it is charged depend on its budget alone, so the cache never changes a search.
"""

from __future__ import annotations

from math import prod
from typing import TYPE_CHECKING

from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.table.trees.generator import TreeGenerator
from fzn_pyprop.propagators.table.trees.program import Program
from fzn_pyprop.propagators.table.trees.relation import Relation

if TYPE_CHECKING:
    from fzn_pyprop.propagators.table.trees.canonical import Canoniser

MOST_WORK = 100_000_000


class Design:
    def __init__(self, relation: Relation, heuristic: str, parameters: Parameters) -> None:
        self._parameters = parameters
        self.relation = relation
        self.program: Program | None = None
        self.is_hopeless = False
        self._heuristic = heuristic
        self._canoniser: Canoniser | None = None
        self._has_group = False
        self._wants_group = prod(2**size - 1 for size in relation.sizes) > parameters.most_plain_tree_states
        self._plain_is_too_large = False
        self._budget_tried = 0

    def attempt(self, budget: int) -> int:
        """Returns the work to charge."""
        budget = min(budget, MOST_WORK)
        if self.program or self.is_hopeless or budget <= self._budget_tried:
            return 0
        charge = 0
        if self._wants_group and not self._has_group:
            charge = self._parameters.tree_group_work
            if budget < charge:
                return 0
            from fzn_pyprop.propagators.table.trees.group import Symmetries

            symmetries, self._has_group = Symmetries(self.relation), True
            self._canoniser = symmetries.canoniser if symmetries.order > 1 else None
            if self._plain_is_too_large and not self._canoniser:
                self.is_hopeless = True
                return charge
        self._budget_tried = budget
        program, is_too_large = self._obtain(budget)
        if program and program.work <= budget:
            self.program = program
            return charge + program.work
        if is_too_large or budget == MOST_WORK:
            self.is_hopeless, self._budget_tried = self._has_group, 0
            self._wants_group = self._plain_is_too_large = True
            charge += self.attempt(budget)
        return charge + budget

    def _obtain(self, budget: int) -> tuple[Program | None, bool]:
        """The program, and whether no budget would do. Cheap trees never touch the cache."""
        generator = TreeGenerator(self.relation, self._canoniser, self._heuristic)
        program = generator.generate(min(budget, self._parameters.least_cached_tree_work))
        if program or budget <= self._parameters.least_cached_tree_work:
            return program, False
        from fzn_pyprop.propagators.table.trees import cache
        from fzn_pyprop.propagators.table.trees.audit import Audit

        key = cache.key_of(self.relation.content(), f"{self._heuristic} {self._canoniser is not None}")
        cached = cache.load(key, self.relation.literal_count)
        if cached and cached.nodes <= cached.work <= MOST_WORK:
            is_beyond_budget = cached.work > budget
            if is_beyond_budget or Audit(cached, self.relation, self._canoniser).passes():
                return cached, False
        generator = TreeGenerator(self.relation, self._canoniser, self._heuristic)
        if program := generator.generate(budget):
            cache.store(key, program)
        return program, generator.is_too_large
