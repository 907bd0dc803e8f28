"""A pre-test for interchangeable values, in linear time. Like that for variables, it only sets when to look.

A variable is nominal if constraints only compare it for equality, count its values or use them as indices. Those that
are compared with each other share their values, and each value of such a class is a vertex in a colour refinement.
"""

from __future__ import annotations

from collections import Counter
from math import lgamma
from typing import Any

import cython

from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.native import Vec, check_signals, i32
from fzn_pyprop.preprocess.symmetry.pretest import ColourRefinement

_MOST_VALUES = 1000
"""The assignments graph lists no more."""
_ARRAY_PLACES = {
    "fzn_all_different_int": 0,
    "fzn_alldifferent_except": 0,
    "fzn_nvalue": 1,
    "fzn_bin_packing": 1,
    "pyprop_bin_packing_capa": 1,
    "pyprop_bin_packing_load": 1,
}


def _compared(constraint: Constraint) -> tuple[tuple[Any, ...], tuple[Any, ...]] | None:
    """The terms that it compares with each other, and the arguments that it reads as numbers. None if it reads all so.

    The index of an element is in neither.
    """
    kind: str = constraint.kind
    args: tuple[Any, ...] = constraint.args
    if kind == "int_eq" or kind == "int_ne":
        return args, ()
    if kind == "int_lin_eq" or kind == "int_lin_ne":
        return (args[1], ()) if len(args[0]) == 2 and args[0][0] == -args[0][1] and args[2] == 0 else None
    if kind in _ARRAY_PLACES:
        place = _ARRAY_PLACES[kind]
        return args[place], args[:place]
    if kind.startswith("fzn_count_"):
        return (*args[0], args[1]), args[2:]
    if kind.startswith("fzn_global_cardinality"):
        return args[0], args[2:]
    if kind in ("array_int_element", "array_bool_element"):
        return args[-1:], ()
    if kind in ("array_var_int_element", "array_var_bool_element", "pyprop_offset_element_int"):
        return (*args[-2], args[-1]), ()
    return None


@cython.final
@cython.cclass
class ValuePretest:
    _parents: Vec[i32]
    """A union-find of the variables. The last entry stands for all that are read as numbers."""
    _model: Model
    _values: dict[int, dict[int, Var]]
    """For each class of nominal variables, by its root, the vertex of each value."""
    steps: int
    """The vertices and statements of the refinement, if one was needed."""

    def __init__(self, model: Model) -> None:
        self._model, self._values, self.steps = model, {}, 0
        numeric: i32 = len(model.variables)
        for index in range(numeric + 1):
            self._parents.push(index)
        for var in model.variables:
            domain = model.domains[var.index]
            if var.is_bool or var.is_float or not domain or domain.size > _MOST_VALUES or var.index in model.frozen:
                self._parents[var.index] = numeric
        self._join(numeric, model.objective)
        for constraint in model.constraints:
            check_signals()
            self._classify(constraint, numeric)

    @cython.ccall
    def _classify(self, constraint: Any, numeric: i32) -> None:
        parts = _compared(constraint)
        if parts is None:
            params = KINDS[constraint.kind].params
            for place in range(len(params)):
                if params[place].is_var:
                    self._join(numeric, constraint.args[place])
            return
        self._join(numeric, parts[1])
        for term in parts[0]:
            if type(term) is Var:
                self._join(term.index, parts[0])
                return

    @cython.cfunc
    def _root(self, index: i32) -> i32:
        while self._parents[index] != index:
            self._parents[index] = self._parents[self._parents[index]]
            index = self._parents[index]
        return index

    @cython.ccall
    def _join(self, index: i32, argument: Any) -> None:
        if type(argument) is Var:
            first, second = self._root(index), self._root(argument.index)
            self._parents[min(first, second)] = max(first, second)
        elif type(argument) is tuple:
            for each in argument:
                self._join(index, each)

    def log_order(self, own: list[Var], most_steps: int) -> float:
        """A guess at the logarithm of the number of ways to permute these variables' values; 0 if it takes too long."""
        model = self._model
        sizes = Counter([self._root(var.index) for var in own if (d := model.domains[var.index]) and d.size > 2])
        # The values of a variable that is compared with no other are seldom worth a search of their own.
        roots = {root for root, size in sizes.items() if size > 1 and root < len(model.variables)}
        if not roots:
            return 0.0
        plain: list[Constraint] = []
        statements: list[tuple[Any, ...]] = []
        colours = self._list_values(roots, most_steps)
        for constraint in model.constraints:
            check_signals()
            if self.steps + len(statements) > most_steps:
                self.steps += len(statements)
                return 0.0
            if not self._state(constraint, statements):
                plain.append(constraint)
        refinement = ColourRefinement(model, plain)
        for colour in colours:
            refinement.add_vertex(colour)
        for statement in statements:
            refinement.add_statement(statement)
        self.steps += len(model.variables) + len(colours) + len(plain) + len(statements)
        vertices = [vertex for values in self._values.values() for vertex in values.values()]
        return sum([lgamma(size + 1) for size in refinement.cell_sizes(vertices)])

    def _list_values(self, roots: set[int], most_steps: int) -> list[int]:
        """Gives the vertices' first colours: values differ if their classes do, or the domains that hold them."""
        model = self._model
        domains = {
            (root, domain.ranges): domain
            for index, domain in enumerate(model.domains)
            if domain and (root := self._root(index)) in roots
        }
        holders: dict[tuple[int, int], list[int]] = {}
        for number, ((root, _), domain) in enumerate(domains.items()):
            self.steps += domain.size // 8
            if self.steps > most_steps:
                return []
            for value in domain:
                holders.setdefault((root, value), []).append(number)
        for number, (root, value) in enumerate(holders, len(model.variables)):
            self._values.setdefault(root, {})[value] = Var(number, "", False, True)
        return [hash(tuple(numbers)) for numbers in holders.values()]

    @cython.ccall
    def _values_of(self, terms: tuple[Any, ...]) -> dict[int, Var] | None:
        for term in terms:
            if type(term) is Var:
                return self._values.get(self._root(term.index))
        return None

    @cython.ccall
    def _state(self, constraint: Any, statements: list[tuple[Any, ...]]) -> bool:
        """Add what it says about single values, if it has a nominal variable."""
        parts = _compared(constraint)
        if parts is None:
            return False
        kind, args, values = constraint.kind, constraint.args, self._values_of(parts[0])
        indices = self._values_of(args[:1]) if "element" in kind else None
        if values is None and indices is None:
            return False
        values = values or {}
        terms = [values.get(term, term) for term in parts[0]]
        if "element" in kind:
            for index, entry in enumerate(args[-2], args[1] if "offset" in kind else 1):
                place = indices.get(index, 0) if indices else index
                statements.append((kind, args[0], place, values.get(entry, entry), terms[-1]))
        elif kind.startswith("int_"):
            statements.append((kind, constraint.control, *sorted(terms, key=_position)))
        elif kind.startswith("fzn_count_"):
            statements.append((kind, constraint.control, terms[-1], args[2]))
        else:
            statements += [(kind, values.get(term, 0)) for term in parts[0] if type(term) is int]
            if "cardinality" in kind:
                statements += [(kind, values.get(value, 0), *rest) for value, *rest in zip(*args[1:], strict=True)]
            elif "bin_packing_" in kind:
                first = args[3] if len(args) > 3 else 1
                statements += [(kind, values.get(value, 0), limit) for value, limit in enumerate(args[0], first)]
            elif kind.endswith("except"):
                statements += [(kind, vertex) for value, vertex in values.items() if value in args[1]]
        return True


def _position(term: Any) -> int:
    """Puts a value's vertex after the variable, on whichever side it was written."""
    return term.index if type(term) is Var else -1
