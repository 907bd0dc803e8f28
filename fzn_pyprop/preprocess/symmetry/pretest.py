"""A colour refinement pre-test for variable symmetries, at a twentieth of what detection costs.

It refines colours on the model as flattened, so an accident of flattening can mislead it. It only sets when to look.
"""

from collections import Counter
from typing import Any, Final

import cython

from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model, SetVar, Var
from fzn_pyprop.native import Struct, Vec, check_signals, i32, i64, u64

ROUNDS: Final[i32] = 12
LONGEST_CONSTANTS: Final[i32] = 200


class Incidence(Struct):
    label: u64
    var: i32
    constraint: i32


@cython.inline
def _mixed(first: u64, second: u64) -> u64:
    word: u64 = (first + second * cython.cast(u64, 0x9E3779B97F4A7C15)) * cython.cast(u64, 0xBF58476D1CE4E5B9)
    return (word ^ (word >> 29)) * cython.cast(u64, 0x94D049BB133111EB) + 1


@cython.final
@cython.cclass
class ColourRefinement:
    _incidences: Vec[Incidence]
    _variables: Vec[u64]
    _constraints: Vec[u64]
    _sums: Vec[u64]
    _numbers: dict[str, int]

    def __init__(self, model: Model, constraints: list[Constraint] | None = None) -> None:
        """`constraints` stand in for those of the model."""
        for domain in model.domains:
            width: i64 = hash(domain.ranges[-1][1] - domain.ranges[0][0]) if domain else 0
            self._variables.push(_mixed(width, len(domain.ranges) if domain else 0))
        frozen: i32
        for frozen in model.frozen:
            self._variables[frozen] = _mixed(self._variables[frozen], frozen)
        self._numbers = {}
        for constraint in model.constraints if constraints is None else constraints:
            check_signals()
            self._constraints.push(_mixed(self._numbers.setdefault(constraint.kind, len(self._numbers)), 1))
            self._add_constraint(constraint, KINDS[constraint.kind])

    def add_vertex(self, colour: i64) -> None:
        """It counts as the next variable."""
        self._variables.push(_mixed(colour, 7))

    def add_statement(self, statement: tuple[Any, ...]) -> None:
        """A name, and then terms that are told apart by their places."""
        self._constraints.push(_mixed(self._numbers.setdefault(statement[0], len(self._numbers)), 8))
        for place in range(1, len(statement)):
            self._add(statement[place], _mixed(place, 9))

    @cython.ccall
    def _add_constraint(self, constraint: Any, kind: Any) -> None:
        args: tuple[Any, ...] = constraint.args
        self._add(constraint.control, 1)
        if "_lin_" in constraint.kind:
            for index in range(len(args[1])):
                self._add(args[1][index], _mixed(hash(abs(args[0][index])), 2))
            self._add(args[2], 3)
            return
        is_ordered: bool = not kind.unordered
        for place in range(len(args)):
            if type(args[place]) is not tuple:
                self._add(args[place], 4)
            elif kind.params[place].is_var:
                for index in range(len(args[place])):
                    self._add(args[place][index], _mixed(index * is_ordered, 5))
            elif len(args[place]) <= LONGEST_CONSTANTS:
                for index in range(len(args[place])):
                    self._add(args[place][index], _mixed(index * is_ordered, 6))

    @cython.ccall
    def _add(self, term: Any, label: u64) -> None:
        number: i32 = self._constraints.size - 1
        if type(term) is Var:
            self._incidences.push(Incidence(label, term.index, number))
        elif type(term) is SetVar:
            for member in term.members.values():
                self._add(member, label)
        elif type(term) is int:
            self._constraints[number] += _mixed(hash(abs(term)), label)

    def share_with_a_twin(self, variables: list[Var]) -> float:
        """The fraction of these variables that another of them looks like."""
        return float(sum([size for size in self.cell_sizes(variables) if size > 1])) / max(len(variables), 1)

    def cell_sizes(self, variables: list[Var]) -> list[int]:
        """How many of these variables end up with each colour."""
        for _ in range(ROUNDS):
            self._refine()
        return list(Counter([self._variables[var.index] for var in variables]).values())

    @cython.cfunc
    def _refine(self) -> None:
        self._sums.fill(self._constraints.size, 0)
        for edge in self._incidences.each():
            self._sums[edge.constraint] += _mixed(self._variables[edge.var], edge.label)
        for index in range(self._constraints.size):
            self._constraints[index] = _mixed(self._constraints[index], self._sums[index])
        for edge in self._incidences.each():
            self._variables[edge.var] += _mixed(self._constraints[edge.constraint], edge.label)
