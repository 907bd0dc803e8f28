"""A model while it is being simplified. Comparisons, sums and connectives all become rows: linear statements."""

from typing import Any, Final

import cython

from fzn_pyprop.model.problem import Constraint, Model, SetVar, Var
from fzn_pyprop.native import Ptr, Struct, Vec, i32, i64, u8, u64
from fzn_pyprop.preprocess.equalities import Equalities

NONE: Final[i32] = -1

# What a row's body is, if it is about literals only. One literal alone is both.
DISJUNCTION: Final[i32] = 1
CONJUNCTION: Final[i32] = 2


class RowEntry(Struct):
    weight: i64
    var: i32


class PresolveRow(Struct):
    """Its statement is `sum <= bound` or `sum = bound`. Its body is the statement or, when `negated`, the opposite.

    The body holds, or is implied by the control (`half`), or is equivalent to the control. In normal form the addends
    are unfixed roots, ascending, and the first weight is positive.
    """

    bound: i64
    start: i32
    size: i32
    control: i32
    source: i32
    """The place of the constraint that it was read from."""
    group: i32
    """The first row with the same addends."""
    twin: i32
    """The leading row among those with the same statement, if that is another."""
    is_equation: u8
    negated: u8
    half: u8
    was_half: u8
    live: u8
    is_logical: u8
    """Read from a connective, which is posted best as it was written."""
    rewritten: u8
    """To be written from its addends, and not as its source."""


@cython.final
@cython.cclass
class PresolveContext:
    model: Model
    classes: Equalities
    constraints: list[Any]
    """The model's own, with None for each that was dropped, and then the new ones."""
    rows: Vec[PresolveRow]
    addends: Vec[RowEntry]
    is_small: Vec[u8]
    """Only these variables stand in rows or are merged, so that no arithmetic here overflows. No float is."""
    is_pinned: Vec[u8]
    """Occurs in a constraint that is no row."""
    kept: Vec[i32]
    """The variables that must keep all their solutions: no step may fix one that is not forced, or remove one."""
    objective: i32
    heaviest: i64
    """The most that a row's absolute weights may add up to."""
    rewrites: i64
    work: i64
    inherited: dict[int, dict[str, None]]
    """By a constraint's place, its sources, if it has taken over those of another."""

    def __init__(self, model: Model, keep_solutions: bool) -> None:
        self.model = model.copy()
        self.classes = Equalities(model.domains)
        self.constraints = list(model.constraints)
        self.is_pinned.resize(len(model.variables))
        self.objective = model.objective.index if isinstance(model.objective, Var) else NONE
        self.inherited = {}
        self._keep(model.observed() if keep_solutions else model.directed())

    @cython.ccall
    def _keep(self, term: Any) -> None:
        if type(term) is Var:
            self.kept.push(term.index)
        elif type(term) is SetVar:
            for member in term.members.values():
                self._keep(member)
        elif type(term) is tuple:
            for part in term:
                self._keep(part)

    @property
    def size(self) -> int:
        return self.rows.size + self.addends.size + self.is_pinned.size

    @property
    def changes(self) -> int:
        return self.classes.changes + self.rewrites

    @property
    def failed(self) -> bool:
        return self.classes.failed

    @cython.inline
    def addends_of(self, row: Ptr[PresolveRow]) -> Ptr[RowEntry]:
        return self.addends.data + row.start

    @cython.inline
    def least(self, weight: i64, var: i32) -> i64:
        return weight * (self.classes.low[var] if weight > 0 else self.classes.high[var])

    @cython.inline
    def literal(self, control: i32) -> i32:
        """Twice the root, plus one if the control is true at the root's lower value."""
        link = self.classes.find(control)
        return 2 * link.root + (link.sign < 0)

    @cython.inline
    def is_plain_equation(self, row: Ptr[PresolveRow]) -> bool:
        plain: bool = row.live and row.control == NONE
        return plain and row.is_equation and not row.negated

    @cython.cfunc
    def connective(self, row: Ptr[PresolveRow]) -> i32:
        """DISJUNCTION, CONJUNCTION, both or 0. The addends of a connective are two-valued roots."""
        if not row.live or row.is_equation:
            return 0
        addends = self.addends_of(row)
        room: i64 = row.bound
        for place in range(row.size):
            var: i32 = addends[place].var
            if abs(addends[place].weight) != 1 or not (self.classes.is_root(var) and self.classes.is_binary(var)):
                return 0
            room -= self.least(addends[place].weight, var)
        if not 0 <= room < row.size:
            return 0
        if row.negated:
            room = row.size - 1 - room
        return DISJUNCTION * (room == row.size - 1) + CONJUNCTION * (room == 0)

    @cython.inline
    def body_literal(self, row: Ptr[PresolveRow], place: i32) -> i32:
        """Of a connective."""
        addend: RowEntry = self.addends_of(row)[place]
        return 2 * addend.var + ((addend.weight > 0) != row.negated)

    @cython.cfunc
    def clause_literal(self, row: Ptr[PresolveRow], place: i32) -> i32:
        """One of the literals of a row that is a clause of two; NONE for any other row."""
        if row.size != 2 or row.control != NONE or self.connective(row) != DISJUNCTION:
            return NONE
        return self.body_literal(row, place)

    @cython.inline
    def push_literal(self, literal: i32) -> None:
        self.addends.push(RowEntry(1 if literal & 1 else -1, literal >> 1))

    @cython.cfunc
    def restate(self, row: Ptr[PresolveRow], start: i32, connective: i32) -> None:
        """Its body becomes that connective of the literals that were pushed from `start` on."""
        row.start, row.size = start, self.addends.size - start
        row.bound = row.size - 1 if connective == DISJUNCTION else 0
        for place in range(start, self.addends.size):
            row.bound += self.least(self.addends[place].weight, self.addends[place].var)
        row.negated = False
        row.rewritten = True
        self.rewrites += 1

    @cython.cfunc
    def drop(self, row: Ptr[PresolveRow]) -> None:
        row.live = False
        self.constraints[row.source] = None

    @cython.cfunc
    def settle(self, row: Ptr[PresolveRow], statement_holds: bool) -> None:
        """Drop a row whose statement is known to hold, or known not to."""
        self.drop(row)
        truth: i64 = statement_holds != row.negated
        if row.control == NONE:
            self.classes.failed = self.classes.failed or not truth
        elif not (row.half and truth):
            link = self.classes.find(row.control)
            value = link.sign * (truth - link.offset)
            self.classes.narrow(link.root, value, value)

    @cython.cfunc
    def make_tight(self, row: Ptr[PresolveRow]) -> None:
        """Turn an unconditional inequality into the equation at its limit."""
        row.bound += row.negated
        row.negated = False
        row.is_equation = row.rewritten = True
        self.rewrites += 1

    @cython.ccall
    def inherit(self, heir: i32, place: i32) -> None:
        """The constraint at `heir` now also stands for the model's own one at `place`, or rests on it."""
        own: list[Any] = self.model.constraints
        sources = self.inherited.get(place) or (own[place].sources if place < len(own) else ())
        if sources and heir != place:
            if heir not in self.inherited:
                self.inherited[heir] = dict.fromkeys(own[heir].sources if heir < len(own) else ())
            self.inherited[heir].update(dict.fromkeys(sources))

    @cython.ccall
    def relate(self, x: i32, y: i32, sign: i32, offset: i64, place: i32, other_place: i32) -> bool:
        """Demand x = sign * y + offset, by a constraint that posting turns into a view. False if that was not done.

        It follows from the constraints at the two places, which may be the same.
        """
        first, second = self.classes.find(x), self.classes.find(y)
        if first.root == second.root:
            return first.sign == sign * second.sign and first.offset == sign * second.offset + offset
        if not (self.is_small[x] and self.is_small[y] and self.classes.merge(x, y, sign, offset)):
            return False
        pair = (self.model.variables[x], self.model.variables[y])
        if pair[0].is_bool and pair[1].is_bool and offset == (sign < 0):
            self.constraints.append(Constraint("bool_eq" if sign > 0 else "bool_not", pair))
        else:
            self.constraints.append(Constraint("int_lin_eq", ((1, -sign), pair, offset)))
        self.inherit(len(self.constraints) - 1, place)
        self.inherit(len(self.constraints) - 1, other_place)
        return True

    @cython.cfunc
    def relate_controls(self, row: Ptr[PresolveRow], leader: Ptr[PresolveRow]) -> bool:
        """Of two rows with the same statement."""
        opposite: bool = row.negated != leader.negated
        return self.relate(row.control, leader.control, -1 if opposite else 1, opposite, row.source, leader.source)


@cython.inline
def mix(digest: u64, value: u64) -> u64:
    digest = (digest ^ value) * cython.cast(u64, 0x9E3779B97F4A7C15)
    return digest ^ (digest >> 29)


class Bucket(Struct):
    check: i32
    item: i32


@cython.final
@cython.cclass
class Digests:
    """Items by a hash of their contents. Unlike contents may, rarely, share one, so callers compare what they find."""

    _slots: Vec[Bucket]

    def __init__(self, most_items: i64) -> None:
        size: i64 = 4
        while size < 2 * most_items:
            size *= 2
        self._slots.fill(size, Bucket(0, NONE))

    @cython.inline
    def first(self, digest: u64, item: i32) -> i32:
        """The first item that came with this digest. Passing NONE only asks."""
        mask: u64 = self._slots.size - 1
        check = cython.cast(i32, digest >> 33)
        place: u64 = digest & mask
        while self._slots[place].item != NONE:
            if self._slots[place].check == check:
                return self._slots[place].item
            place = (place + 1) & mask
        self._slots[place] = Bucket(check, item)
        return item
