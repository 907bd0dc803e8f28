"""Chooses, without a cycle, which definition computes each variable. The variables that are left are searched."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence

from fzn_pyprop.model.checker import occurrences
from fzn_pyprop.model.problem import Var
from fzn_pyprop.search.local.reading.expressions import Expressions
from fzn_pyprop.search.local.reading.outline import Item, Outline

_PERMUTATIONS = ("pyprop_circuit", "pyprop_subcircuit", "fzn_all_different_int", "pyprop_inverse")


class Definition:
    """A way to compute the target. Unless it `settles` a constraint, that is checked like any other.

    One without `build` only stands for its needs, which many others share.
    """

    __slots__ = ("build", "is_alias", "is_guess", "is_natural", "missing", "needs", "settles", "sources", "target")

    def __init__(
        self,
        target: Hashable,
        needs: Sequence[Hashable],
        build: Callable[[Expressions], int] | None = None,
        sources: Sequence[Item] = (),
        settles: bool = False,
        is_natural: bool = False,
        is_guess: bool = False,
    ) -> None:
        self.target, self.needs, self.build, self.sources, self.settles = target, needs, build, sources, settles
        self.is_natural = is_natural
        """The target is the result of a function, and so unlikely to be what the modeller decides."""
        self.is_guess = is_guess
        """It may leave out the only value with which the others have a solution."""
        self.is_alias = False
        """Its one need can as well be computed from the target."""
        self.missing = 0


class Orientation:
    """A definition is taken as soon as all its needs are known. When none is ready, a variable becomes an input."""

    def __init__(self, outline: Outline, definitions: list[Definition]) -> None:
        self.inputs: list[Var] = []
        self.definitions: dict[Var, Definition] = {}
        """Each after those that it needs."""
        self._outline = outline
        self._known: set[Hashable] = set(outline.fixed)
        self._waiting: dict[Hashable, list[Definition]] = defaultdict(list)
        self._aliases: dict[Hashable, list[Hashable]] = defaultdict(list)
        self._exact: deque[Definition] = deque()
        self._guesses: deque[Definition] = deque()
        self._decided: set[int] = set()
        """The branchings that have an input. Their other variables are not guessed."""
        for definition in definitions:
            needs = [need for need in definition.needs if need not in self._known]
            definition.missing = len(needs)
            for need in needs:
                self._waiting[need].append(definition)
            if not needs:
                self._make_ready(definition)
        for definition in definitions:
            if definition.is_alias:
                self._aliases[definition.needs[0]].append(definition.target)
        computable = self._with_aliases([each.target for each in definitions if not each.is_alias])
        ranked = self._by_likelihood(self._with_aliases([each.target for each in definitions if each.is_natural]))
        for var in ranked:
            if var not in computable and var not in self._known:
                self._make_input(var)
                self._follow(False)
        self._follow(True)
        for var in ranked:
            if var not in self._known:
                self._make_input(var)
                self._follow(True)

    def _with_aliases(self, pending: list[Hashable]) -> set[Hashable]:
        found = set()
        while pending:
            if (target := pending.pop()) not in found:
                found.add(target)
                pending += self._aliases.get(target, ())
        return found

    def _make_input(self, var: Var) -> None:
        self.inputs.append(var)
        self._decided.add(self._outline.searched.get(var, -1))
        self._learn(var)

    def _make_ready(self, definition: Definition) -> None:
        (self._guesses if definition.is_guess else self._exact).append(definition)

    def _learn(self, known: Hashable) -> None:
        self._known.add(known)
        for definition in self._waiting.pop(known, ()):
            definition.missing -= 1
            if not definition.missing:
                self._make_ready(definition)

    def _follow(self, with_guesses: bool) -> None:
        searched = self._outline.searched
        while self._exact or (with_guesses and self._guesses):
            definition = (self._exact or self._guesses).popleft()
            target = definition.target
            if target in self._known:
                continue
            if isinstance(target, Var):
                if definition.is_guess and not definition.is_natural and searched.get(target) in self._decided:
                    continue
                self.definitions[target] = definition
            self._learn(target)

    def _by_likelihood(self, results: set[Hashable]) -> list[Var]:
        """Of being a decision."""
        outline = self._outline
        left = [var for var in outline.model.variables if var not in self._known]
        ranks = {var: rank for rank, var in enumerate(outline.searched)}
        permuted: dict[Var, int] = {}
        for kind, name in enumerate(_PERMUTATIONS):
            for constraint in outline.unconditional(name):
                permuted |= {var: kind for var in occurrences(constraint.args) if var not in permuted}

        def order(var: Var) -> tuple[int, ...]:
            is_result = var in results and not (var in permuted and var in ranks)
            is_objective, rank = var is outline.model.objective, ranks.get(var, len(ranks))
            kind = permuted.get(var, len(_PERMUTATIONS))
            return is_objective, is_result, kind > 0, rank, kind, var.introduced, outline.width(var)

        return sorted(left, key=order)
