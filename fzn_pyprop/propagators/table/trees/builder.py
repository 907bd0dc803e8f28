"""Gives the tables of one engine their trees: at once when asked to, and otherwise once they have earned them."""

from __future__ import annotations

from time import perf_counter
from typing import Any

from fzn_pyprop.kernel.atoms import FALSE
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.table.rows import Rows
from fzn_pyprop.propagators.table.trees.design import MOST_WORK, Design
from fzn_pyprop.propagators.table.trees.propagator import TreeUse
from fzn_pyprop.propagators.table.trees.registry import TreeRegistry
from fzn_pyprop.propagators.table.trees.relation import MOST_LITERALS, Relation

Use = tuple[Any, list[list[int]]]
"""A table's propagator, and the literal of each symbol of each of its columns."""

_MOST_LITERALS_UNASKED = 40
_LEAST_BUDGET = 50_000
_GROWTH = 3


class _Family:
    """Uses of one table that can share a tree, over the symbols that any of them has."""

    def __init__(self, rows: Rows, symbols: list[set[int]]) -> None:
        self.rows = rows
        self.symbols = symbols
        self.uses: list[Use] = []
        self.design: Design | None = None
        self.least_budget = max(_LEAST_BUDGET, 5 * rows.count * rows.arity)

    def admit(self, use: Use, symbols: list[set[int]], most: int) -> bool:
        united = [mine | theirs for mine, theirs in zip(self.symbols, symbols, strict=True)]
        if sum(map(len, united)) > most:
            return False
        self.symbols = united
        self.uses.append(use)
        return True


class TreeBuilder:
    def __init__(
        self,
        engine: Engine,
        tables: dict[Rows, list[Use]],
        registry: TreeRegistry,
        parameters: Parameters | None = None,
    ) -> None:
        self._parameters = parameters or Parameters()
        self._engine = engine
        self._registry = registry
        self._uses = 0
        most = _MOST_LITERALS_UNASKED if registry.mode == "auto" else MOST_LITERALS
        self._waiting = [family for rows, uses in tables.items() for family in _families(rows, uses, most)]
        self._waiting.sort(key=lambda family: -len(family.uses))

    @property
    def is_empty(self) -> bool:
        return not self._waiting

    def build_due(self) -> None:
        """At any level, when propagation has reached its fixpoint."""
        started = perf_counter()
        try:
            self._waiting = [family for family in self._waiting if not self._settle(family)]
        finally:
            self._registry.seconds += perf_counter() - started

    def _settle(self, family: _Family) -> bool:
        """Whether the family has got its tree, or never will."""
        registry, store = self._registry, self._engine.store
        # A search is expected to go on for as long again, and a tree saves about half of a table's work.
        budget = sum([use.work for use, _ in family.uses]) // 2 if registry.mode == "auto" else MOST_WORK
        if registry.mode == "auto" and budget < family.least_budget:
            return False
        family.least_budget = _GROWTH * budget
        symbols = [sorted(kept) for kept in family.symbols]
        if family.design is None:
            relation = Relation(family.rows, symbols)
            family.design = registry.designs.setdefault(
                relation.content(), Design(relation, registry.heuristic, self._parameters)
            )
        design = family.design
        store.work += registry.attempt(design, budget)
        if design.program is None:
            return design.is_hopeless or budget >= MOST_WORK
        self._engine.retire([table for table, _ in family.uses])
        for _, columns in family.uses:
            literals = [column[symbol] for column, kept in zip(columns, symbols, strict=True) for symbol in kept]
            self._engine.add(TreeUse(design.program, design.relation, literals))
        self._uses += len(family.uses)
        registry.uses = max(registry.uses, self._uses)
        return True


def _families(rows: Rows, uses: list[Use], most: int) -> list[_Family]:
    families: list[_Family] = []
    for use in uses:
        symbols = [{symbol for symbol, literal in enumerate(column) if literal != FALSE} for column in use[1]]
        if sum(map(len, symbols)) <= most and not any(family.admit(use, symbols, most) for family in families[-8:]):
            families.append(_Family(rows, symbols))
            families[-1].uses.append(use)
    return families
