"""Stops an engine at the first inference that excludes an assignment which is known to be a solution.

A sound inference holds in every solution, whichever branch the search is on. Not every variable needs a value: an
inference is refused only when the known values alone make it false.
"""

from collections.abc import Callable
from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import (
    AT_LEAST,
    AT_POSITION,
    BY_CLAUSE,
    BY_DECISION,
    BY_FACT,
    BY_LITERAL,
    EQUAL,
    LITERAL,
    Atom,
    Reason,
    View,
    unsigned_value,
)
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.observer import Observer
from fzn_pyprop.native import Ptr, Vec, i32, i64, u8

# An atom's truth in the known solution. That of a conjunction is the least of its parts'.
VIOLATED: Final[i32] = 0
UNKNOWN: Final[i32] = 1
SATISFIED: Final[i32] = 2

_MOST_SHOWN_ATOMS = 30


@cython.final
@cython.cclass
class SolutionCheck(Observer):
    """It leaves the search, and the count of work, as they are."""

    checked: i64
    """How many events, explanations and clauses it has looked at."""
    _engine: Ptr[None]
    """Not owned, since the engine owns the check."""
    _values: Vec[i64]
    _is_known: Vec[u8]
    _outputs: Vec[Atom]
    _searched: Vec[i32]
    _awaits_outputs: bool
    _has_ended: bool
    _spell: Any
    _refuse: Any

    def __init__(
        self, engine: Engine, spell: Callable[[int, str, int], str], refuse: Callable[[str], Exception | None]
    ) -> None:
        """`spell` puts an atom, as the Inspector writes it, into words.

        `refuse` is told of a step that excludes the solution. It gives the error that stops the search or, if by now
        the solution may be excluded, None, which ends the check.
        """
        self._engine = cython.cast(Ptr[None], engine)
        self._spell, self._refuse = spell, refuse
        self.give((0, 0), 0)
        engine.store.observer = self

    def end(self) -> None:
        self._has_ended = True

    def end_at_solution(self, searched: list[int], outputs: list[int]) -> None:
        """An enumeration blocks what it has found: end once the `searched` are fixed, with the `outputs` as known.

        Both are lists of variables.
        """
        self._awaits_outputs = True
        for var in searched:
            self._searched.push(var)
        index: i32
        for index in [var >> 1 for var in outputs]:
            self._outputs.push(Atom(self._values[index], 2 * index, EQUAL))

    def report(self, step: str) -> None:
        """Raise the error for a step, seen by somebody else, that excludes the solution."""
        error = None if self._has_ended else self._refuse(step)
        self._has_ended = True
        if error:
            raise error

    def give(self, view: tuple[int, int], value: int) -> bool:
        """False if the view's variable already has another value, or cannot have this one."""
        known = self.value(view)
        if known is not None or abs(value - view[1]) >> 63:
            return known == value
        var: i32 = view[0]
        self._set(var, unsigned_value(var, value - view[1]))
        return True

    def value(self, view: tuple[int, int]) -> int | None:
        var: i32 = view[0]
        if self._truth(Atom(0, var, AT_LEAST)) == UNKNOWN:
            return None
        return view[1] + unsigned_value(var, self._values[var >> 1])

    @cython.cfunc
    def on_propagated(self, s: Store) -> None:
        """Earlier levels have been seen already."""
        if self._has_ended:
            return
        decided = self._truth_of_decisions(s)
        start: i32 = s.levels[s.level - 1].events if s.level else 0
        for position in range(start, s.trail.size):
            self.checked += 1
            atom = cython.cast(Engine, self._engine).event_atom(position)
            reason = s.trail[position].reason
            if s.level and self._is_decision(s, start, position):
                decided = min(decided, self._truth(atom))
            elif self._truth(atom) == VIOLATED:
                self._examine(s, reason, atom, position, decided)
                if self._has_ended:
                    return
        if s.failed and self._conflict_is_violated(s, decided):
            self._examine(s, s.conflict_reason, s.conflict_atom, s.trail.size, decided)
        if self._awaits_outputs and not s.failed and self._stands_at_solution(s):
            self._has_ended = True

    @cython.cfunc
    def _stands_at_solution(self, s: Store) -> bool:
        for atom in self._outputs.each():
            if not s.holds(atom):
                return False
        for var in self._searched.each():  # noqa: SIM110 (a generator is not C)
            if not s.is_fixed(View(0, var)):
                return False
        return True

    @cython.cfunc
    def on_explained(self, s: Store, reason: Reason, atom: Atom, first: i32) -> None:
        self.checked += 1
        if self._has_ended or reason.source == BY_DECISION or self._truth(atom) != VIOLATED:
            return
        for index in range(first, s.needs.size):
            if self._truth(self._spelled_out(s, s.needs[index])) != SATISFIED:
                return
        premises = [self._statement(self._spelled_out(s, s.needs[index])) for index in range(first, s.needs.size)]
        self._stop(s, "explanation", self._source(reason), premises, [self._statement(atom)])

    @cython.cfunc
    def on_clause(self, s: Store, literals: Ptr[i32], size: i32, origin: str) -> None:
        if self._has_ended:
            return
        self.checked += 1
        if size == 2 and origin == "posted":
            self._follow_implication(s, literals[0] ^ 1, literals[1])
            self._follow_implication(s, literals[1] ^ 1, literals[0])
        for index in range(size):
            if self._truth(s.literals.atoms[literals[index]]) != VIOLATED:
                return
        self._stop(s, "clause", origin, [], [self._statement(s.literals.atoms[literals[at]]) for at in range(size)])

    @cython.cfunc
    def _follow_implication(self, s: Store, premise: i32, conclusion: i32) -> None:
        """This gives its value to a Boolean that is made during the search to equal a literal."""
        atom: Atom = s.literals.atoms[conclusion]
        is_new: bool = s.sides[atom.var].literal != 0 and self._truth(atom) == UNKNOWN
        if is_new and self._truth(s.literals.atoms[premise]) == SATISFIED:
            self._set(atom.var, unsigned_value(atom.var, atom.value))

    @cython.cfunc
    def _set(self, var: i32, plain: i64) -> None:
        if self._values.size <= var >> 1:
            self._values.resize((var >> 1) + 1)
            self._is_known.resize((var >> 1) + 1)
        self._values[var >> 1] = plain
        self._is_known[var >> 1] = True

    @cython.cfunc
    def _truth_of_decisions(self, s: Store) -> i32:
        """Of those above the present level."""
        truth: i32 = SATISFIED
        for level in range(s.level - 1):
            start: i32 = s.levels[level].events
            position = start
            while position < s.levels[level + 1].events and self._is_decision(s, start, position):
                truth = min(truth, self._truth(cython.cast(Engine, self._engine).event_atom(position)))
                position += 1
            if truth == VIOLATED:
                break
        return truth

    @cython.cfunc
    def _is_decision(self, s: Store, start: i32, position: i32) -> bool:
        """The reason alone does not tell: skipping holes replaces it, and squashing that of a value's second bound."""
        if position == start or s.trail[position].reason.source == BY_DECISION:
            return True
        return position == start + 1 and s.trail[position].var == s.trail[start].var ^ 1

    @cython.cfunc
    def _conflict_is_violated(self, s: Store, decided: i32) -> bool:
        """Under decisions that the solution satisfies there can be no conflict, on whatever variable."""
        if s.conflict_reason.source == BY_DECISION:
            return False
        return decided == SATISFIED or self._truth(s.conflict_atom) == VIOLATED

    @cython.cfunc
    def _examine(self, s: Store, reason: Reason, atom: Atom, when: i32, decided: i32) -> None:
        """An inference that the solution does not satisfy must rest on something else that it does not."""
        if s.learning and s.level > 0 and reason.source != BY_FACT:
            size, work = s.needs.size, s.work
            cython.cast(Engine, self._engine).explain(reason, atom, when)
            s.needs.size, s.work = size, work
        if decided == SATISFIED or reason.source == BY_FACT:
            self._stop(s, "propagation" if s.level else "root", self._source(reason), [], [self._statement(atom)])

    @cython.cfunc
    def _truth(self, atom: Atom) -> i32:
        if atom.var >> 1 >= self._values.size or not self._is_known[atom.var >> 1]:
            return UNKNOWN
        value = unsigned_value(atom.var, self._values[atom.var >> 1])
        holds: bool = value >= atom.value if atom.kind == AT_LEAST else (value == atom.value) == (atom.kind == EQUAL)
        return SATISFIED if holds else VIOLATED

    @cython.cfunc
    def _spelled_out(self, s: Store, atom: Atom) -> Atom:
        if atom.kind == LITERAL:
            return s.literals.atoms[atom.var]
        return cython.cast(Engine, self._engine).event_atom(atom.var) if atom.kind == AT_POSITION else atom

    @cython.cfunc
    def _statement(self, atom: Atom) -> tuple[int, str, int]:
        return (atom.var, ">=" if atom.kind == AT_LEAST else "=" if atom.kind == EQUAL else "!=", atom.value)

    @cython.cfunc
    def _source(self, reason: Reason) -> str:
        if reason.source >= 0:
            kind = type(cython.cast(Engine, self._engine).propagators_from(reason.source)[0])
            return f"the propagator {kind.__name__} ({kind.__module__.removeprefix('fzn_pyprop.')})"
        if reason.source == BY_CLAUSE or reason.source == BY_LITERAL:
            return "a clause"
        return "a fact" if reason.source == BY_FACT else f"the kernel's reason {reason.source}"

    @cython.cfunc
    def _stop(self, s: Store, step: str, source: str, premises: list[Any], conclusions: list[Any]) -> None:
        if s.interruption is not None:
            return
        try:
            self.report(self._describe(step, source, premises, conclusions))
        except BaseException as raised:
            s.interruption = raised

    def _describe(self, step: str, source: str, premises: list[Any], conclusions: list[Any]) -> str:
        claim = self._join(conclusions, " \\/ ") or "false"
        if step == "clause":
            return f"the {source} clause {claim}"
        if step == "explanation":
            premise = self._join(premises, " /\\ ") or "true"
            return f"the explanation {premise} -> {claim} from {source}"
        place = "at the root" if step == "root" else "under decisions that the solution satisfies"
        return f"the inference {claim} from {source}, {place}"

    def _join(self, statements: list[Any], connective: str) -> str:
        shown = [self._spell(*statement) for statement in statements[:_MOST_SHOWN_ATOMS]]
        return connective.join(shown + ["..."] * (len(statements) > len(shown)))
