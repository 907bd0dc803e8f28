"""Decides which constraints are written about literals. Roots go by their indices.

A variable that some constraint must read as a number is rigid: its values can at most be reversed, which the
variable graph finds. Literals are therefore spent only on constraints with a variable that is not rigid. Each
choice rests on kinds and sizes, never on order, so that constraints that are each other's images are treated alike.
"""

from __future__ import annotations

from typing import Any, Final

import cython

from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.native import Vec, i32, i64, u8
from fzn_pyprop.preprocess.symmetry.graphs.assignments_graph import AssignmentsGraph, Lookup, listed_size
from fzn_pyprop.preprocess.symmetry.graphs.compact_forms import compact_form, has_form, lookup
from fzn_pyprop.preprocess.symmetry.graphs.tabulation import TABLE_KINDS, Listing, RelationLister
from fzn_pyprop.preprocess.symmetry.graphs.variable_graph import MOST_LISTED
from fzn_pyprop.preprocess.symmetry.graphs.views import LINEAR_KINDS, Views

LOOKUP_LITERALS_PER_ROW: Final[i32] = 32
_AUTOMATA = ("pyprop_regular", "pyprop_cost_regular")
_BY_VALUE = ("fzn_count_", "fzn_among", "fzn_global_cardinality", "fzn_bin_packing", "pyprop_bin_", *_AUTOMATA)
"""How the names begin of the kinds in which only literals show that two values may be exchanged."""


@cython.final
@cython.cclass
class Encoding:
    _views: Views
    _built: AssignmentsGraph
    _most_rows: i64
    _sizes: Vec[i64]
    _rigid: Vec[u8]
    _is_seen: Vec[u8]
    _lister: RelationLister
    _kinds: dict[str, tuple[list[int], bool, bool, bool]]
    """The places of the variable arguments, and whether the kind names values, may have a form, and has floats."""
    _listable: dict[Constraint, list[int]]
    _compact: dict[Constraint, list[int]]
    _lookups: dict[Constraint, tuple[Lookup, list[int], list[int]]]
    """With the roots of the indices, and those of the array and the entry if they may be listed."""

    def __init__(self, built: AssignmentsGraph, most_rows: int) -> None:
        self._views, self._built, self._most_rows = built.views, built, most_rows
        self._kinds, self._listable, self._compact, self._lookups = {}, {}, {}, {}
        self._lister = RelationLister(built.views, most_rows, built.graph.budget)
        largest: i64 = 0
        for domain in self._views.domains:
            self._sizes.push(listed_size(domain))
            largest = max(largest, self._sizes.last())
        self._rigid.resize(self._sizes.size)
        self._is_seen.resize(self._sizes.size)
        built.graph.charge(70 * len(self._views.domains))
        self._make_rigid(self._roots(self._views.invariants))
        for constraint in self._views.constraints:
            kind: str = constraint.kind
            if kind not in self._kinds:
                places = [place for place, param in enumerate(KINDS[kind].params) if param.is_var]
                names_values = kind in TABLE_KINDS or kind.startswith(_BY_VALUE)
                self._kinds[kind] = places, names_values, has_form(kind), KINDS[kind].has_floats
            built.graph.charge(40)
            if largest > 2 or self._kinds[kind][1]:
                self._classify(constraint, self._kinds[kind])

    def is_worthwhile(self) -> bool:
        """Whether literals could show a symmetry that the variable graph does not."""
        self._built.graph.settle()
        has_binary: bool = False
        for var in self._views.own:
            index: i32 = var.index
            if self._sizes[index] > 2 and not self._rigid[index] and not var.is_float:
                return True
            has_binary = has_binary or self._sizes[index] == 2
        if not has_binary:
            return False
        for constraint, roots in self._listable.items():
            if self._is_wanted(constraint, roots):
                return True
        return any([self._is_compact(constraint) for constraint in self._compact])  # noqa: C419

    def write(self) -> None:
        built: AssignmentsGraph = self._built
        listings: dict[Constraint, Listing] = {}
        for constraint in [each for each, roots in self._listable.items() if self._is_wanted(each, roots)]:
            if listing := self._tabulate(constraint, self._listable[constraint]):
                listings[constraint] = listing
            else:
                self._make_rigid(self._listable[constraint])
        for constraint in self._views.constraints:
            if constraint in listings and self._is_wanted(constraint, self._listable[constraint]):
                built.add_listed(constraint, self._listable[constraint], listings[constraint])
            elif self._is_compact(constraint) and (form := compact_form(constraint)):
                built.graph.charge(4000)
                form[0](built, constraint)
            elif (found := self._lookups.get(constraint)) and self._is_pliable(found[1] + found[2]):
                built.add_lookup(constraint, found[0], self._is_pliable(found[2]))
            else:
                built.add(constraint)
        built.finish()

    @cython.ccall
    def _tabulate(self, constraint: Any, roots: list[int]) -> Any:
        views: Views = self._views
        kind: str = constraint.kind
        self._built.graph.charge(600 + 150 * len(roots))
        if kind in LINEAR_KINDS:
            relation = views.read_row(kind, constraint.args)
            weights: list[int] = [0] * len(roots)
            for place in range(views.roots.size):
                weights[roots.index(views.roots[place])] = views.weights[place]
            pattern: tuple[Any, ...] = relation, tuple(weights), views.constant
        else:
            pattern = self._lister.pattern(constraint, [views.variables[root] for root in roots])
        key = (kind, pattern, constraint.control == 1, *[views.domains[root].ranges for root in roots])
        return self._lister[key]

    @cython.ccall
    def _classify(self, constraint: Any, traits: tuple[list[int], bool, bool, bool]) -> None:
        places: list[int]
        places, names_values, may_have_form, has_floats = traits
        # A table's constants are shared by many constraints, and walking them each time would not be counted.
        args: tuple[Any, ...] = constraint.args
        roots: list[int] = self._roots([args[place] for place in places])
        largest: i64 = self._largest(roots)
        if not roots or (largest == 2 and not names_values):
            return
        form = compact_form(constraint) if may_have_form and not has_floats else None
        parts = lookup(constraint) if may_have_form else None
        self._built.graph.ticks += 2000 if may_have_form else 300
        if form and self._largest(listed := self._roots(form[1])) <= MOST_LISTED:
            self._compact[constraint] = listed
            self._make_rigid(self._roots(form[2]))
        elif parts and self._largest(indices := self._roots(parts[0])) <= MOST_LISTED:
            entries: list[int] = self._roots((parts[2], parts[3]))
            are_small: bool = self._largest(entries) <= MOST_LISTED and not has_floats
            # With a constant entry, only one literal of each variable of the array is read.
            count = len(entries) if not self._roots((parts[3],)) else sum([self._sizes[root] for root in entries])
            if not are_small or count > LOOKUP_LITERALS_PER_ROW * self._most_rows:
                self._make_rigid(entries)
            self._lookups[constraint] = parts, indices, entries if are_small else []
        elif not has_floats and largest <= MOST_LISTED and self._may_fit(constraint, roots):
            self._listable[constraint] = roots
        else:
            self._make_rigid(roots)

    @cython.ccall
    def _may_fit(self, constraint: Any, roots: list[int]) -> bool:
        if len(roots) == 1 and constraint.kind in LINEAR_KINDS:
            return True
        self._built.graph.ticks += 1000
        return self._lister.may_fit(constraint, [self._sizes[root] for root in roots])

    @cython.ccall
    def _roots(self, arguments: Any) -> list[int]:
        """Each once, in the order of their first occurrence."""
        roots: list[int] = []
        self._views.roots.clear()
        self._built.graph.charge(250 + 70 * self._views.collect_roots(arguments))
        for root in self._views.roots.each():
            if not self._is_seen[root]:
                self._is_seen[root] = True
                roots.append(root)
        for root in self._views.roots.each():
            self._is_seen[root] = False
        return roots

    @cython.ccall
    def _largest(self, roots: list[int]) -> i64:
        largest: i64 = 0
        for root in roots:
            largest = max(largest, self._sizes[root])
        return largest

    @cython.ccall
    def _make_rigid(self, roots: list[int]) -> None:
        for root in roots:
            self._rigid[root] = True

    @cython.ccall
    def _is_pliable(self, roots: list[int]) -> bool:
        for root in roots:  # noqa: SIM110
            if self._sizes[root] > 2 and not self._rigid[root]:
                return True
        return False

    @cython.ccall
    def _is_compact(self, constraint: Any) -> bool:
        """The literals of a variable of two values are its two vertices, so they cost nothing."""
        roots = self._compact.get(constraint)
        if not roots:
            return False
        return (constraint.kind.startswith(_BY_VALUE) and self._largest(roots) == 2) or self._is_pliable(roots)

    @cython.ccall
    def _is_wanted(self, constraint: Any, roots: list[int]) -> bool:
        """Only its rows show which columns of a table may be exchanged, so even one of Booleans is listed."""
        return self._is_pliable(roots) or (constraint.kind in TABLE_KINDS and self._largest(roots) == 2)
