"""What a posting function works with: the model's terms on one side, an engine at its root on the other."""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import BY_FACT, FALSE, TRUE, Reason, View, as_view, at_least, equal
from fzn_pyprop.kernel.domains.interiors import DENSE_WIDTH
from fzn_pyprop.kernel.domains.store import HAS_HOLES, Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.propagator import Propagator
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Term, Var
from fzn_pyprop.native import Vec, i32, i64, wide
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.posting.cache import PostingCache

UNBOUND = -1


@cython.final
@cython.cclass
class Context:
    """A Var stands for a view, or for `offset + literal` until somebody asks for its view."""

    engine: Any
    """An Engine. Typed as one, every change to the engine would rebuild every propagator."""
    store: Store
    parameters: Parameters
    cache: PostingCache
    precedences: list[tuple[int, Term, Term]]
    """(literal, start, other start): the literal puts one task before another. Free search branches on these."""
    views: Vec[View]
    """By a Var's index. While `literals` holds a literal for it, only the offset counts."""
    literals: Vec[i32]
    _views_of_literals: dict[int, int]
    _clause: Vec[i32]

    def __init__(self, engine: Engine, variable_count: i32, parameters: Parameters | None = None) -> None:
        self.parameters = parameters or Parameters()
        self.engine = engine
        self.store = engine.store
        self.cache = PostingCache()
        self.precedences = []
        self._views_of_literals = {}
        self.views.resize(variable_count)
        self.literals.fill(variable_count, UNBOUND)

    @property
    def table_uses(self) -> dict[Any, list[Any]]:
        return self.cache.table_uses

    @property
    def failed(self) -> bool:
        return self.store.failed

    @property
    def learning(self) -> bool:
        return self.store.learning

    # Giving variables their meaning.

    @cython.ccall
    def bind_new(self, index: i32, domain: IntSet) -> None:
        ranges = domain.ranges
        if not ranges:
            self.clause([])
            return
        low: i64 = ranges[0][0]
        high: i64 = ranges[-1][1]
        if low == high:
            self.views[index] = View(low, 0)
        elif low + 1 == high:
            self.views[index] = View(low, self.store.add_variable(0, 1))
        else:
            var = self.store.add_variable(low, high)
            self.views[index] = View(0, var)
            if len(ranges) > 1:
                self.store.open_interior(var, HAS_HOLES)
                for place in range(1, len(ranges)):
                    low, high = ranges[place - 1][1], ranges[place][0]
                    self.store.interiors.declare_gap(var, low + 1, high - 1)

    @cython.ccall
    def bind_literal(self, index: i32, literal: i32, offset: i64) -> None:
        self.literals[index] = literal
        self.views[index] = View(offset, 0)

    @cython.ccall
    def bind_view(self, index: i32, other: i32, sign: i32, offset: i64) -> None:
        """Make a variable `sign * other + offset`."""
        view = self.views[other]
        literal = self.literals[other]
        if literal >= 0:
            self.bind_literal(index, literal ^ (sign < 0), offset + sign * view.offset - (sign < 0))
        else:
            self.views[index] = View(offset + sign * view.offset, view.var ^ (sign < 0))

    @cython.cfunc
    def _new_var(self) -> object:
        self.views.push(View(0, 0))
        self.literals.push(-1)
        return Var(self.views.size - 1, "auxiliary", False, True)

    @cython.ccall
    def new_var(self, domain: IntSet) -> Var:
        """An auxiliary variable. The search fixes it if propagation does not, and never enumerates it."""
        var: Any = self._new_var()
        self.bind_new(var.index, domain)
        return var

    @cython.ccall
    def new_literal(self) -> i32:
        var = self.store.add_variable(0, 1)
        return self.store.sides[var].literal

    @cython.ccall
    def term_of(self, literal: i32) -> Var:
        """The literal as a 0/1 term."""
        var: Any = self._new_var()
        self.bind_literal(var.index, literal, 0)
        return var

    @cython.ccall
    def affine(self, term: Term, sign: i32, offset: i64) -> Term:
        """`sign * term + offset` for a sign of 1 or -1. Its values must fit in 64 bits."""
        if not isinstance(term, Var):
            return term * sign + offset
        var: Any = self._new_var()
        self.bind_view(var.index, term.index, sign, offset)
        return var

    # Reading terms.

    @cython.ccall
    def view(self, term: Any) -> tuple[int, int]:
        """What propagators' constructors take; see `as_view`."""
        if type(term) is not Var:
            return (0, term)
        index: i32 = term.index
        if self.literals[index] >= 0:
            view = self._view_of_literal(self.literals[index])
            return (view.var, view.offset + self.views[index].offset)
        return (self.views[index].var, self.views[index].offset)

    def has_own_view(self, var: Var) -> bool:
        """False for a name of an atom, whose view would cost a new variable."""
        index: i32 = var.index
        return self.literals[index] < 0

    def has_free_view(self, var: Var) -> bool:
        """Also true for a name of an atom for which a variable has been made."""
        index: i32 = var.index
        return self.literals[index] < 0 or self.literals[index] & ~1 in self._views_of_literals

    def views_of(self, terms: Any) -> list[tuple[int, int]]:
        return [self.view(term) for term in terms]

    @cython.ccall
    def variable_of_literal(self, literal: i32) -> i32:
        """A 0/1 variable equal to the literal, or to its negation if the result is odd."""
        atom = self.store.literals.atoms[literal]
        if self.store.sides[atom.var].literal:
            return atom.var
        var: Any = self._views_of_literals.get(literal & ~1)
        if var is None:
            twin = self.new_literal()
            self.equate(twin, literal & ~1)
            var = self._views_of_literals[literal & ~1] = self.store.literals.atoms[twin].var
        plain: i32 = var
        return plain ^ (literal & 1)

    @cython.cfunc
    def _view_of_literal(self, literal: i32) -> View:
        if not self.store.is_open(literal):
            return View(self.store.is_true(literal), 0)
        var = self.variable_of_literal(literal)
        return View(var & 1, var)

    @cython.ccall
    def lb(self, term: Any) -> int:
        if type(term) is not Var:
            return term
        index: i32 = term.index
        if self.literals[index] >= 0:
            return self.views[index].offset + self.store.is_true(self.literals[index])
        return self.store.lb(self.views[index])

    @cython.ccall
    def ub(self, term: Any) -> int:
        if type(term) is not Var:
            return term
        index: i32 = term.index
        if self.literals[index] >= 0:
            return self.views[index].offset + (not self.store.is_false(self.literals[index]))
        return self.store.ub(self.views[index])

    @cython.ccall
    def is_fixed(self, term: Any) -> bool:
        if type(term) is not Var:
            return True
        index: i32 = term.index
        if self.literals[index] >= 0:
            return not self.store.is_open(self.literals[index])
        return self.store.is_fixed(self.views[index])

    @cython.ccall
    def size(self, term: Any) -> int:
        if type(term) is not Var:
            return 1
        index: i32 = term.index
        if self.literals[index] >= 0:
            return 2 if self.store.is_open(self.literals[index]) else 1
        return self.store.size(self.views[index])

    @cython.ccall
    def domain(self, term: Any) -> IntSet:
        """The values left. For a variable with very many, just its bounds."""
        low, high = self.lb(term), self.ub(term)
        size = self.size(term)
        if size > high - low or size > 16 * DENSE_WIDTH:
            return BOOLEAN if low == 0 and high == 1 else IntSet.span(low, high)
        x = as_view(self.view(term))
        first: i64 = low
        value: i64 = low
        last: i64 = high
        ranges = []
        while value < last:
            following: i64 = self.store.next_value(x, value + 1)
            if following > value + 1:
                ranges.append((first, value))
                first = following
            value = following
        ranges.append((first, last))
        return IntSet(tuple(ranges))

    # Literals.

    @cython.ccall
    def literal(self, term: Any) -> i32:
        """Of a Boolean term."""
        if type(term) is not Var:
            return TRUE if term else FALSE
        index: i32 = term.index
        if self.literals[index] >= 0 and self.views[index].offset == 0:
            return self.literals[index]
        return _at_least(self, index, 1)

    @cython.ccall
    def at_least(self, term: Any, value: int) -> i32:
        if type(term) is not Var:
            return TRUE if term >= value else FALSE
        try:
            return _at_least(self, term.index, value)
        except OverflowError:
            return TRUE if value < 0 else FALSE

    @cython.ccall
    def at_most(self, term: Any, value: int) -> i32:
        return self.at_least(term, value + 1) ^ 1

    @cython.ccall
    def equals(self, term: Any, value: int) -> i32:
        if type(term) is not Var:
            return TRUE if term == value else FALSE
        try:
            return _equals(self, term.index, value)
        except OverflowError:
            return FALSE

    # Posting.

    @cython.ccall
    def add(self, propagator: Propagator) -> None:
        cython.cast(Engine, self.engine).add(propagator)

    @cython.ccall
    def clause(self, literals: list[int]) -> None:
        self._clause.clear()
        for literal in literals:
            self._clause.push(literal)
        cython.cast(Engine, self.engine).add_clause(self._clause.data, self._clause.size)

    @cython.ccall
    def equate(self, first: i32, second: i32) -> None:
        self.clause([first ^ 1, second])
        self.clause([first, second ^ 1])

    @cython.ccall
    def any_of(self, literals: list[int]) -> i32:
        """A literal equivalent to the disjunction."""
        open_ones = []
        for literal in literals:
            if self.store.is_true(literal):
                return TRUE
            if self.store.is_open(literal):
                open_ones.append(literal)
        if len(open_ones) < 2:
            return open_ones[0] if open_ones else FALSE
        result = self.new_literal()
        self.clause([result ^ 1, *open_ones])
        for literal in open_ones:
            self.clause([result, literal ^ 1])
        return result

    @cython.ccall
    def all_of(self, literals: list[int]) -> i32:
        return self.any_of([literal ^ 1 for literal in literals]) ^ 1

    @cython.ccall
    def restrict(self, term: Any, allowed: IntSet, guard: i32 = TRUE) -> None:
        """Post `guard -> term in allowed`."""
        if self.store.is_false(guard):
            return
        least, most = self.lb(term), self.ub(term)
        ranges: list[tuple[int, int]] = [run for run in allowed.ranges if run[1] >= least and run[0] <= most]
        if not ranges:
            self.clause([guard ^ 1])
            return
        if ranges[0][0] > least:
            self.clause([guard ^ 1, self.at_least(term, ranges[0][0])])
        if ranges[-1][1] < most:
            self.clause([guard ^ 1, self.at_most(term, ranges[-1][1])])
        value: i64
        for place in range(1, len(ranges)):
            low: i64 = ranges[place - 1][1] + 1
            high: i64 = ranges[place][0] - 1
            if wide(high) - low >= (DENSE_WIDTH if guard == TRUE else 32):
                self.clause([guard ^ 1, self.at_most(term, low - 1), self.at_least(term, high + 1)])
            elif guard == TRUE:
                x = as_view(self.view(term))
                for value in range(low, high + 1):
                    self.store.remove(x, value, Reason(BY_FACT, 0))
            else:
                for value in range(low, high + 1):
                    self.clause([guard ^ 1, self.equals(term, value) ^ 1])


@cython.cfunc
def _at_least(context: Context, index: i32, value: i64) -> i32:
    s, x, literal = context.store, context.views[index], context.literals[index]
    if literal >= 0:
        if value <= x.offset + s.is_true(literal):
            return TRUE
        return literal if value <= x.offset + (not s.is_false(literal)) else FALSE
    if value <= s.lb(x):
        return TRUE
    if value > s.ub(x):
        return FALSE
    literal = s.sides[x.var].literal
    return literal if literal else s.pinned_literal(at_least(x, value))


@cython.cfunc
def _equals(context: Context, index: i32, value: i64) -> i32:
    s, x = context.store, context.views[index]
    if context.literals[index] >= 0:
        if value < x.offset or value > x.offset + 1:
            return FALSE
        return _at_least(context, index, x.offset + 1) ^ (value == x.offset)
    if not s.contains(x, value):
        return FALSE
    if value == s.ub(x):
        return _at_least(context, index, value)
    return _at_least(context, index, value + 1) ^ 1 if value == s.lb(x) else s.pinned_literal(equal(x, value))
