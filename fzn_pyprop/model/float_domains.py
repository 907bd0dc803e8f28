"""Float domains as they are read, and the infinities that may bound them. No infinity gets past this module."""

from collections.abc import Iterable
from typing import Any

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import FloatSet
from fzn_pyprop.flatzinc.limits import shorten
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.poles import unstated_relations
from fzn_pyprop.model.problem import Constraint, Model, Output, Term, Var
from fzn_pyprop.model.ranks import MAX_RANK, to_rank

ALL_FLOATS = IntSet.span(-MAX_RANK, MAX_RANK)
_INFINITE = MAX_RANK + 1
_EXTREMA = {
    **dict.fromkeys(("float_min", "array_float_minimum"), ("array_float_minimum", _INFINITE)),
    **dict.fromkeys(("float_max", "array_float_maximum"), ("array_float_maximum", -_INFINITE)),
}
"""The form over an array, and the term that makes no difference to it."""


class FloatDomains:
    """Gives each float variable one range of ranks, and a constraint for any holes."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._shared: dict[Any, IntSet] = {}

    def add_variable(self, name: str, written: FloatSet | None, introduced: bool, line: int) -> Var:
        ranks = self._ranks(written)
        if len(ranks.ranges) <= 1:
            return self._model.add_float(name, ranks, introduced)
        var = self._model.add_float(name, ALL_FLOATS, introduced)
        self.restrict(name, var, written, line)
        return var

    def restrict(self, name: str, term: Term, written: FloatSet | None, line: int) -> None:
        """What falls outside is left to a constraint, as it may miss by no more than a rounding."""
        if _is_infinite(term):
            raise InputError(f"the value of '{shorten(name)}' is infinite")
        ranks = self._ranks(written)
        if isinstance(term, Var):
            domains = self._model.domains
            common = ranks and (domains[term.index] or IntSet()) & IntSet.span(ranks.min, ranks.max)
            if common:
                domains[term.index] = common
            is_settled = bool(common) and len(ranks.ranges) == 1
        else:
            is_settled = term in ranks
        if not is_settled:
            self._model.has_floats = True
            self._model.constraints.append(_membership(Constraint("float_dom", (term,), line=line), ranks))

    def add_output(self, output: Output) -> None:
        if any(map(_is_infinite, output.terms)):
            raise InputError(f"the output '{shorten(output.name)}' is infinite")
        self._model.has_floats = True

    def _ranks(self, written: FloatSet | None) -> IntSet:
        if written is None:
            return ALL_FLOATS
        if written.ranges not in self._shared:
            self._shared[written.ranges] = _ranks_of(written)
        return self._shared[written.ranges]


def state_open_ends(model: Model) -> None:
    """MiniZinc writes `x != c` at a bound as the next double, which a tolerant domain would take for `c` again.

    A rounding error looks the same, but never gives the neighbour of 0, and seldom that of a converted integer's bound.
    """
    integers = {each.args[1]: each.args[0] for each in model.constraints if each.kind == "int2float"}
    for var, domain in zip(model.variables, model.domains, strict=True):
        if not (var.is_float and domain):
            continue
        source = integers.get(var)
        whole = model.domains[source.index] if isinstance(source, Var) else None
        excluded = (0, to_rank(whole.min), to_rank(whole.max)) if whole else (0,)
        if domain.min - 1 in excluded:
            model.constraints.append(Constraint("float_lt", (domain.min - 1, var)))
        if domain.max + 1 in excluded:
            model.constraints.append(Constraint("float_lt", (var, domain.max + 1)))
    model.constraints.extend(list(unstated_relations(model)))


def finite_form(constraint: Constraint, name: str) -> Constraint:
    """An equivalent without infinities, in which the ranges of a domain ascend and are apart. `name` is as written."""
    kind, args = constraint.kind, constraint.args
    infinite = [place for place, argument in enumerate(args) if _has_infinity(argument)]
    if kind in ("float_in", "float_dom"):
        if 0 in infinite:
            return _decided(constraint, False)
        if isinstance(args[1], FloatSet):
            return _membership(constraint, _ranks_of(args[1]))
        ends = args[1] if kind == "float_dom" else args[1:]
        return _membership(constraint, _finite(zip(ends[::2], ends[1::2], strict=True)))
    if not infinite:
        return constraint
    if kind in _EXTREMA:
        extremum, neutral = _EXTREMA[kind]
        result, terms = args if kind == extremum else (args[2], args[:2])
        terms = tuple([term for term in terms if term != neutral])
        if terms and not _has_infinity((result, *terms)):
            return constraint.rewritten(extremum, (result, terms), 1, False)
    if KINDS[kind].fails is None or isinstance(args[infinite[0]], tuple):
        raise InputError(f"argument {infinite[0] + 1} of {name} holds an infinity, which can only be a bound")
    # Whatever is finite compares with an infinity as 0 does.
    left, right = [side if _is_infinite(side) else 0 for side in args[-2:]]
    truths = {"eq": left == right, "ne": left != right, "le": left <= right, "lt": left < right}
    return _decided(constraint, truths[kind[-2:]])


def _is_infinite(term: object) -> bool:
    return type(term) is int and abs(term) == _INFINITE


def _has_infinity(argument: object) -> bool:
    return any(map(_is_infinite, argument)) if isinstance(argument, tuple) else _is_infinite(argument)


def _ranks_of(written: FloatSet) -> IntSet:
    return _finite([(to_rank(low), to_rank(high)) for low, high in written.ranges])


def _finite(ranges: Iterable[tuple[int, int]]) -> IntSet:
    return IntSet.of_ranges([(max(low, -MAX_RANK), min(high, MAX_RANK)) for low, high in ranges])


def _membership(constraint: Constraint, ranks: IntSet) -> Constraint:
    """The same control over "the first argument is among these"."""
    if ranks in (IntSet(), ALL_FLOATS):
        return _decided(constraint, bool(ranks))
    x, ends = constraint.args[0], tuple([end for span in ranks.ranges for end in span])
    kind, args = ("float_in", (x, *ends)) if len(ends) == 2 else ("float_dom", (x, ends))
    return constraint.rewritten(kind, args, constraint.control, constraint.half)


def _decided(constraint: Constraint, truth: bool) -> Constraint:
    return constraint.rewritten("bool_clause", ((1,) if truth else (), ()), constraint.control, constraint.half)
