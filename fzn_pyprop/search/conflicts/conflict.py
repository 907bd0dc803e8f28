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


class Conflict:
    """`decide` solves the model that has only some members, within so much work. `work` was that of the first proof."""

    def __init__(
        self,
        members: Iterable[int],
        decide: Callable[[Members, int], Decision],
        guarded: Guarded | None,
        parameters: Parameters,
        work: int,
    ) -> None:
        self.members = frozenset(members)
        """They conflict, also after an exception."""
        self.smallest = self.members
        """The fewest that were seen to conflict, on the way."""
        self.on_smaller: Callable[[], None] = lambda: None
        self._decide, self._guarded, self._parameters = decide, guarded, parameters
        self._work = parameters.work_of_a_check + parameters.proofs_in_a_check * work
        self._confirmed = self._scope = self._witness = self.members

    def narrow(self, key: Callable[[int], Hashable], rounds: int | None = None) -> bool:
        """Members with one key stay or go together. True if none that stay can go. Each round has a larger budget."""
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
        if self._confirmed <= members:
            return members
        decision = self._decide(members, self._work * effort)
        if decision.outcome is None:
            self._confirmed = members
            self._note(members)
        elif decision.outcome is Outcome.SATISFIABLE and self.smallest <= members:
            self.smallest = self._confirmed  # The guards have left a part of some constraint in force.
        return decision.verdict(members)

    def _settle_on(self, members: Members) -> None:
        self.members = members
        self._note(members)

    def _note(self, members: Members) -> None:
        if len(members) < len(self.smallest):
            self.smallest = members
            self.on_smaller()
