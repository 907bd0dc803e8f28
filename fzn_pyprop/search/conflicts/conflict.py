"""Narrow a set of constraints that conflict to a minimal one.

An engine with selectors checks a subset in milliseconds and gives cores, but it has no symmetry breaking, no LP and
weaker globals. So it proposes, and the whole solver confirms. Only if that fails does the solver check each step.
"""

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from itertools import count, islice

from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.conflicts.deciding import Decision
from fzn_pyprop.search.conflicts.deletion import Members, Outcome, Verdict, delete, grouped, union
from fzn_pyprop.search.conflicts.guarded import Guarded

Key = Callable[[int], Hashable]
"""Members with one key stay or go together."""


class Conflict:
    """`decide` solves the model that has only some of the members, within so much work."""

    def __init__(
        self,
        members: Iterable[int],
        decide: Callable[[Members, int], Decision],
        guarded: Guarded | None,
        parameters: Parameters,
    ) -> None:
        self.members = self._all = frozenset(members)
        """Once it is proved, they conflict, also after an exception."""
        self.smallest = self.members
        """The fewest that were seen to conflict, on the way."""
        self.on_smaller: Callable[[], None] = lambda: None
        self._decide, self._guarded, self._parameters = decide, guarded, parameters
        self._work = parameters.work_of_a_check
        self._confirmed: Members | None = None
        self._scope = self._witness = self.members

    @property
    def is_proved(self) -> bool:
        return self._confirmed is not None

    @property
    def work_of_a_check(self) -> int:
        return self._work

    def take_proof(self, work: int) -> None:
        """That all the members conflict, as the caller has shown with this work."""
        self._confirmed = self.members
        self._note_proof(work)

    def focus(self) -> None:
        """On the members over which the engine keeps failing, if they conflict. That may be the first proof."""
        suspects, growth = frozenset[int](), self._parameters.growth_of_checks
        for number in range(self._parameters.tries_to_focus if self._guarded else 0):
            assert self._guarded
            verdict = self._guarded.check(self.members, self.members, growth**number)
            if verdict is Outcome.UNDECIDED:
                suspects |= self._guarded.suspects(self.members, growth**number)
            elif isinstance(verdict, Outcome) or self.is_proved:
                return
            else:
                suspects = verdict
            if 2 * len(suspects) <= len(self.members) and self._solve(suspects, growth) == suspects:
                return self._settle_on(suspects)

    def minimise(self, item: Key, instance: Key) -> bool:
        """True if no instance can go. Nor then can an item, unless it is hard to tell for the others' whole."""
        while True:
            self.members = self._widened(instance)
            is_minimal = self.narrow(instance)
            if not self._drop_an_item(item):
                self.smallest = self.members
                return is_minimal

    def narrow(self, key: Key, rounds: int | None = None) -> bool:
        """True if no group that stays can go. Each round has a larger budget."""
        groups = grouped(self.members, key)
        if self._guarded and self._accept_proposal(self._guarded, groups):
            return True
        fixed, is_minimal = frozenset[int](), True
        for number in islice(count(), rounds):
            self._scope = self.members
            kept = delete(groups, partial(self._check, self._parameters.growth_of_checks**number), fixed)
            self._settle_on(union([fixed], *kept.values()))
            fixed = union([fixed], kept[Outcome.SATISFIABLE], kept[Outcome.UNDECIDABLE])
            groups, is_minimal = kept[Outcome.UNDECIDED], is_minimal and not kept[Outcome.UNDECIDABLE]
            if not groups:
                return is_minimal
        return False

    def _widened(self, key: Key) -> Members:
        keys = set(map(key, self.members))
        return frozenset([member for member in self._all if key(member) in keys])

    def _drop_an_item(self, item: Key) -> bool:
        """With their other instances, fewer items may conflict."""
        self._scope = self._widened(item)
        for group in reversed(grouped(self._scope, item)):
            if (rest := self._scope - group) <= self.members:
                continue
            if not isinstance(verdict := self._check(1, rest), Outcome):
                self._settle_on(verdict)
                self.focus()
                return True
        return False

    def _accept_proposal(self, guarded: Guarded, groups: list[Members]) -> bool:
        """It takes every subset for a conflict in which the engine finds no solution soon."""
        self._scope = self.members

        def check(members: Members) -> Verdict:
            verdict = guarded.check(members, self._scope, 1)
            if verdict is Outcome.SATISFIABLE:
                return verdict
            core = self._witness = members if isinstance(verdict, Outcome) else verdict
            self._scope = union([group for group in groups if not group.isdisjoint(core)])
            if core is verdict and core and guarded.proves_cores:
                self._note(core)
            return core

        first = check(self.members)
        if isinstance(first, Outcome):
            return False
        proposal = union(*delete([group for group in groups if not group.isdisjoint(first)], check).values())
        if is_right := self._witness <= proposal and self._solve(self._witness, 1) == self._witness:
            self._settle_on(proposal)
        return is_right

    def _check(self, effort: int, members: Members) -> Verdict:
        verdict = self._guarded.check(members, self._scope, effort) if self._guarded else Outcome.UNDECIDED
        if verdict is Outcome.SATISFIABLE:
            return verdict
        if not isinstance(verdict, Outcome) and verdict != members and self._solve(verdict, effort) == verdict:
            return verdict
        return self._solve(members, effort)

    def _solve(self, members: Members, effort: int) -> Verdict:
        if self._confirmed is not None and self._confirmed <= members:
            return members
        decision = self._decide(members, self._work * effort)
        if decision.outcome is None:
            self._confirmed = members
            self._note_proof(decision.work)
            self._note(members)
        elif decision.outcome is Outcome.SATISFIABLE and self.smallest <= members:
            # The guards have left a part of some constraint in force.
            self.smallest = self._confirmed or self.members
        return decision.verdict(members)

    def _note_proof(self, work: int) -> None:
        self._work = self._parameters.work_of_a_check + self._parameters.proofs_in_a_check * work

    def _settle_on(self, members: Members) -> None:
        self.members = members
        self._note(members)

    def _note(self, members: Members) -> None:
        if len(members) < len(self.smallest):
            self.smallest = members
            self.on_smaller()
