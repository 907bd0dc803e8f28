"""From a mapping to nogoods, each of which says: the image is a solution, and it comes first in the order."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from fzn_pyprop.model.problem import Var
from fzn_pyprop.model.structure import Disequalities
from fzn_pyprop.preprocess.dominance.channels import Channel
from fzn_pyprop.preprocess.dominance.expressions import LARGEST, Expressions, TooExpensive
from fzn_pyprop.preprocess.dominance.forms import ONE, Atom, Form, Key, atom_of, form_of, plus, times
from fzn_pyprop.preprocess.dominance.images import Original, SolutionImage
from fzn_pyprop.preprocess.dominance.mappings import Mapping
from fzn_pyprop.preprocess.order import Order

Nogood = tuple[Atom, ...]
_Condition = tuple[Atom | None, Atom | None]
"""Either makes a constraint hold in the image. The first says that its slack has not shrunk; the second is exact."""


class Limits:
    def __init__(self, reached: int, atoms: int, terms: int, comparisons: int) -> None:
        self.reached = reached
        """The constraints that one mapping may touch."""
        self.atoms = atoms
        self.terms = terms
        """Of one atom."""
        self.comparisons = comparisons
        """The variables that are compared to break a tie."""


CHEAP, THOROUGH = Limits(60, 3, 4, 2), Limits(400, 12, 100, 6)
_SHORT = 4
"""An exact condition with so many more terms than the difference is not worth having."""


class Facts(dict[Key, tuple[int, int]]):
    """The bounds of each sum in every solution, from the domains and from what is aside."""

    def __init__(self, expressions: Expressions) -> None:
        self._expressions = expressions

    def __missing__(self, terms: Key) -> tuple[int, int]:
        bounds = self[terms] = self._expressions.bounds(terms)
        return bounds


class _Conjunction:
    """Atoms on the same sum merge into one interval, which shows when one implies or contradicts another."""

    def __init__(self, facts: Facts, intervals: dict[Key, tuple[int, int]] | None = None) -> None:
        self._facts = facts
        self.intervals = intervals or {}

    def implies(self, atom: Atom) -> bool:
        terms, sign, bound = atom
        low, high = self.intervals.get(terms) or self._facts[terms]
        return (high if sign > 0 else -low) <= bound

    def joined(self, atom: Atom) -> "_Conjunction | None":
        """None if no solution satisfies that."""
        terms, sign, bound = atom
        low, high = self.intervals.get(terms) or self._facts[terms]
        low, high = (low, min(high, bound)) if sign > 0 else (max(low, -bound), high)
        return _Conjunction(self._facts, {**self.intervals, terms: (low, high)}) if low <= high else None

    def atoms(self) -> Nogood:
        atoms = []
        for terms, (low, high) in sorted(self.intervals.items()):
            least, most = self._facts[terms]
            atoms += [(terms, -1, -low)] * (low > least) + [(terms, 1, high)] * (high < most)
        return tuple(atoms)


class Deriver:
    """`own` are the variables whose images are known and that lead the order."""

    def __init__(self, original: Original, order: Order, own: set[Var], channels: list[Channel], limits: Limits):
        self._original = original
        self._order = order
        self._own = own
        self._channels = channels
        self._limits = limits
        self._model = original.split.context.model
        self._facts = Facts(original.expressions)
        self._nothing = _Conjunction(self._facts)
        for sides in original.limits.values():
            for _, spelled in sides:
                with suppress(TooExpensive):
                    if known := self._nothing.joined(atom_of(spelled)):
                        self._facts.update(known.intervals)

    def derive(self, mapping: Mapping) -> tuple[list[Nogood], bool]:
        """Also whether the mapping is a symmetry of the whole problem. Raises TooExpensive."""
        image, model = SolutionImage(self._original, mapping, self._limits.reached), self._model
        loss = image.difference(model.objective) if isinstance(model.objective, Var) else {}
        loss = times(loss, -1) if model.maximize else loss
        conditions = list(self._conditions(image))
        nogoods: list[Nogood] = []
        for better in self._ways_to_be_better(image, mapping, loss):
            self._original.split.context.spend(15 + 4 * len(conditions))
            nogood = self._provided(better, conditions)
            if nogood and self._is_small(nogood) and not any(set(other) <= set(nogood) for other in nogoods):
                nogoods.append(nogood)
        return nogoods, not loss and not conditions

    def _conditions(self, image: SolutionImage) -> Iterator[_Condition]:
        """Those that the mapping leaves alone, or that the model implies, are left out."""
        original = self._original
        for constraint in image.reached:
            original.split.context.spend(15)
            if constraint in original.limits:
                sides = original.limits[constraint]
                for written, spelled in sides:
                    if difference := image.difference_in(constraint, written):
                        for condition in self._keeping_within(difference, written, spelled):
                            if len(sides) > 1 and self._limits is CHEAP:
                                # The image keeps an equation too seldom for the nogood to prune.
                                raise TooExpensive
                            yield condition
            elif constraint not in original.split.defined:
                control = constraint.control
                wanted = image.value(control) if isinstance(control, Var) else form_of(control)
                gap = plus(wanted, form_of(image.truth(constraint)), -1)
                for atom in map(atom_of, [gap] if constraint.half else [gap, times(gap, -1)]):
                    if not self._nothing.implies(atom):
                        yield None, atom

    def _keeping_within(self, difference: Form, written: Form, spelled: Form) -> Iterator[_Condition]:
        exact = None
        for form in (spelled, written):
            if len(form) <= len(difference) + _SHORT:
                atom = atom_of(plus(form, difference))
                if self._nothing.implies(atom):
                    return
                if len(atom[0]) <= min(self._limits.terms, len(exact[0]) - 1 if exact else LARGEST):
                    exact = atom
        yield atom_of(difference), exact

    def _provided(self, better: _Conjunction, conditions: list[_Condition]) -> Nogood:
        """Empty if the conditions cannot be met."""
        for harmless, exact in conditions:
            if harmless is None or not better.implies(harmless):
                atom = exact or harmless
                assert atom
                if (joined := better.joined(atom)) is None or len(joined.intervals) > 2 * self._limits.atoms:
                    return ()
                better = joined
        return better.atoms()

    def _is_small(self, nogood: Nogood) -> bool:
        return len(nogood) <= self._limits.atoms and all(len(atom[0]) <= self._limits.terms for atom in nogood)

    def _ways_to_be_better(self, image: SolutionImage, mapping: Mapping, loss: Form) -> Iterator[_Conjunction]:
        """The image wins on one count, and is no worse on those before it."""
        level: _Conjunction | None = self._nothing
        with suppress(TooExpensive):
            for count in self._counts(image, mapping, loss):
                assert level
                if winning := level.joined(atom_of(plus(count, {ONE: 1}))):
                    yield winning
                if (level := level.joined(atom_of(count))) is None:
                    return

    def _counts(self, image: SolutionImage, mapping: Mapping, loss: Form) -> Iterator[Form]:
        """The differences by which the order compares, each negative if it favours the image."""
        if loss:
            yield loss
        order = self._order
        changed = sorted(self._own.intersection(image.changed), key=order.ranks.__getitem__)
        for channel in self._channels if changed and mapping.values else ():
            if comparison := channel.comparison(mapping, changed, order):
                yield comparison
                return
        left = self._limits.comparisons
        for var in changed:
            if difference := image.difference(var):
                yield times(difference, -1) if var in order.descending else difference
                left -= 1
                if not left or (var not in mapping.values and self._differ(var, mapping.sources.get(var))):
                    return

    def _differ(self, var: Var, other: Var | None) -> bool:
        return other is not None and self._disequalities.differ(var, other)

    @cached_property
    def _disequalities(self) -> Disequalities:
        return Disequalities(self._model)
