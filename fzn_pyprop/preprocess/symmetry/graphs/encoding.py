"""Decides which constraints are written about literals.

A variable that some constraint must read as a number is rigid: its values can at most be reversed, which the variable
graph finds. Literals are therefore spent only on constraints with a variable that is not rigid. Each choice rests on
kinds and sizes, never on order, so that constraints that are each other's images are treated alike.
"""

from collections.abc import Collection, Iterable
from typing import Any

from fzn_pyprop.model.checker import occurrences
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.preprocess.symmetry.budget import Budget
from fzn_pyprop.preprocess.symmetry.graphs.assignments_graph import AssignmentsGraph
from fzn_pyprop.preprocess.symmetry.graphs.compact_forms import compact_form, lookup, write_lookup
from fzn_pyprop.preprocess.symmetry.graphs.tabulation import TABLE_KINDS, Listing, RelationLister
from fzn_pyprop.preprocess.symmetry.graphs.variable_graph import MOST_LISTED
from fzn_pyprop.preprocess.symmetry.graphs.views import Views

_LOOKUP_LITERALS_PER_ROW = 8
_BY_VALUE = ("fzn_count_", "fzn_among", "fzn_global_cardinality", "fzn_bin_packing", "pyprop_bin_", "pyprop_regular")
"""How the names begin of the kinds in which only literals show that two values may be exchanged."""


def _names_values(kind: str) -> bool:
    return kind in TABLE_KINDS or kind.startswith(_BY_VALUE)


class Encoding:
    def __init__(self, views: Views, most_rows: int, budget: Budget) -> None:
        self._views = views
        self._budget = budget
        self._most_rows = most_rows
        self._sizes = [domain.size for domain in views.domains]
        self._rigid = set(self._roots(tuple(views.invariants)))
        self._lister = RelationLister(views, most_rows, budget)
        self._listable: list[tuple[Constraint, list[Var]]] = []
        self._compact: dict[Constraint, list[Var]] = {}
        self._lookups: dict[Constraint, tuple[list[Var], list[Var]]] = {}
        if max(self._sizes, default=0) > 2:
            constraints = views.constraints
        else:
            constraints = [each for each in views.constraints if _names_values(each.kind)]
        for constraint in constraints:
            self._classify(constraint)

    def is_worthwhile(self, own: Collection[Var]) -> bool:
        """Whether literals could show a symmetry that the variable graph does not."""
        sizes = self._sizes
        if any(sizes[var.index] > 2 and var not in self._rigid and not var.is_float for var in own):
            return True
        return any(sizes[var.index] == 2 for var in own) and (
            any(self._is_wanted(*each) for each in self._listable) or any(map(self._is_compact, self._compact))
        )

    def write(self, built: AssignmentsGraph) -> None:
        listings: dict[Constraint, tuple[list[Var], Listing]] = {}
        for constraint, roots in [each for each in self._listable if self._is_wanted(*each)]:
            if listing := self._lister.tabulate(constraint, roots):
                listings[constraint] = roots, listing
            else:
                self._rigid.update(roots)
        for constraint in self._views.constraints:
            if constraint in listings and self._is_wanted(constraint, listings[constraint][0]):
                built.add_listed(constraint, *listings[constraint])
            elif self._is_compact(constraint) and (form := compact_form(constraint)):
                form[0](built, constraint)
            elif constraint in self._lookups and any(map(self._is_pliable, self._lookups[constraint])):
                write_lookup(built, constraint, self._is_pliable(self._lookups[constraint][1]))
            else:
                built.add(constraint)

    def _classify(self, constraint: Constraint) -> None:
        sizes = self._sizes
        # A table's constants are shared by many constraints, and walking them each time would not be counted.
        params = KINDS[constraint.kind].params
        roots = self._roots(tuple([arg for arg, param in zip(constraint.args, params, strict=True) if param.is_var]))
        largest = max([sizes[root.index] for root in roots], default=0)
        if not roots or (largest == 2 and not _names_values(constraint.kind)):
            return
        if KINDS[constraint.kind].has_floats:
            self._classify_float(constraint, roots)
        elif (form := compact_form(constraint)) and self._are_small(listed := self._roots(tuple(form[1]))):
            self._compact[constraint] = listed
            self._rigid.update(self._roots(tuple(form[2])))
        elif (parts := lookup(constraint)) and self._are_small(indices := self._roots(tuple(parts[0]))):
            entries = self._roots((*parts[2], parts[3]))
            literal_count = sum([sizes[root.index] for root in entries])
            if literal_count > _LOOKUP_LITERALS_PER_ROW * self._most_rows or not self._are_small(entries):
                self._rigid.update(entries)
            self._lookups[constraint] = indices, entries if self._are_small(entries) else []
        elif self._lister.may_fit(constraint, [sizes[root.index] for root in roots]):
            self._listable.append((constraint, roots))
        else:
            self._rigid.update(roots)

    def _classify_float(self, constraint: Constraint, roots: list[Var]) -> None:
        """It reads everything as a number, except the index of an element."""
        if (parts := lookup(constraint)) and self._are_small(indices := self._roots(tuple(parts[0]))):
            self._lookups[constraint] = indices, []
            roots = self._roots((*parts[2], parts[3]))
        self._rigid.update(roots)

    def _roots(self, argument: Any) -> list[Var]:
        variables = occurrences(argument)
        self._budget.spend(3 + len(variables))
        resolve = self._views.resolve
        return list({root: None for var in variables if (root := resolve(var)[0])})

    def _are_small(self, roots: list[Var]) -> bool:
        return all(self._sizes[root.index] <= MOST_LISTED for root in roots)

    def _is_pliable(self, roots: Iterable[Var]) -> bool:
        return any(self._sizes[root.index] > 2 and root not in self._rigid for root in roots)

    def _is_compact(self, constraint: Constraint) -> bool:
        """The literals of a variable of two values are its two vertices, so they cost nothing."""
        roots = self._compact.get(constraint)
        if not roots:
            return False
        is_binary = constraint.kind.startswith(_BY_VALUE) and all(self._sizes[root.index] == 2 for root in roots)
        return is_binary or self._is_pliable(roots)

    def _is_wanted(self, constraint: Constraint, roots: list[Var]) -> bool:
        """Only its rows show which columns of a table may be exchanged, so even one of Booleans is listed."""
        if constraint.kind in TABLE_KINDS and all(self._sizes[root.index] == 2 for root in roots):
            return True
        return self._is_pliable(roots)
