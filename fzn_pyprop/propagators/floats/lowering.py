"""Each kind of float constraint, as rows, choices between rows, and functions."""

from collections.abc import Callable, Iterable
from functools import partial
from math import isfinite
from typing import Any

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model, Term, Var
from fzn_pyprop.model.ranks import MAX_RANK, to_float, to_rank
from fzn_pyprop.model.tolerances import proof_tolerance
from fzn_pyprop.propagators.floats.system import FUNCTION_NAMES
from fzn_pyprop.propagators.floats.writer import Writer
from fzn_pyprop.propagators.posting.context import Context

_TRUE, _FALSE = 0, 1
_RELATIONS = ("eq", "ne", "le", "lt")

Alternative = Callable[[int], bool]
"""Writes at most one row under the guard that it is given. False if it holds anyway."""


def tolerant_ranks(domain: IntSet) -> tuple[int, int]:
    """The ends of a float's domain, moved outward by the proof tolerance."""
    low, high = to_float(domain.min), to_float(domain.max)
    low, high = low - proof_tolerance(abs(low)), high + proof_tolerance(abs(high))
    return max(to_rank(low), -MAX_RANK), min(to_rank(high), MAX_RANK)


class Lowering:
    """`post_integer` posts an integer constraint."""

    def __init__(self, model: Model, context: Context, writer: Writer, post_integer: Callable[..., None]) -> None:
        self._model, self._context, self._writer, self._post_integer = model, context, writer, post_integer
        self._system = writer.system
        self._looked_up: set[Term] = set()

    def lower(self, constraint: Constraint) -> None:
        name, args = constraint.kind.replace("float_", ""), constraint.args
        holds = self._context.literal(constraint.control)
        fails = _FALSE if constraint.half else holds ^ 1
        if name in _RELATIONS:
            self._sum((1, args[0]), (-1, args[1]))
            self._relate(name, holds, fails)
        elif name.startswith("lin_"):
            self._sum((-1, args[2]))
            self._writer.add_all(args[0], args[1])
            self._relate(name[4:], holds, fails)
        elif name in ("in", "dom"):
            self._within(args[0], args[1:] if name == "in" else args[1], holds, fails)
        elif name in _DEFINITIONS:
            _DEFINITIONS[name](self, *args)
        else:
            self._function(name, *args)

    def _sum(self, *terms: tuple[float, Term]) -> Writer:
        writer = self._writer
        writer.clear()
        for weight, term in terms:
            writer.add(weight, term)
        return writer

    def _equation(self, terms: tuple[tuple[float, Term], ...], guard: int = _TRUE) -> bool:
        return self._sum(*terms).equate(guard)

    def _inequality(self, terms: tuple[tuple[float, Term], ...], is_strict: bool, guard: int) -> bool:
        return self._sum(*terms).limit(1, is_strict, guard)

    # Choices.

    def _choose(self, guard: int, alternatives: Iterable[Alternative]) -> None:
        if guard == _FALSE:
            return
        first, selectors = len(self._system.rows), []
        for write in alternatives:
            selectors.append(self._writer.new_selector())
            if not write(selectors[-1]):
                for selector in selectors:
                    self._context.clause([selector ^ 1])
                return
        self._context.clause([guard ^ 1, *selectors])
        if len(self._system.rows) > first:
            self._system.add_choice(guard, first, len(self._system.rows), True)

    def _by_cases(self, cases: Iterable[tuple[int, Alternative]]) -> None:
        """One of the literals holds in every solution, and each implies its row."""
        first = len(self._system.rows)
        are_needed = [write(literal) for literal, write in cases]
        if all(are_needed) and len(self._system.rows) > first + 1:
            self._system.add_choice(_TRUE, first, len(self._system.rows), False)

    # Relations.

    def _relate(self, relation: str, holds: int, fails: int) -> None:
        """The present sum with 0."""
        writer = self._writer
        if relation in ("le", "lt"):
            writer.limit(1, relation == "lt", holds)
            writer.limit(-1, relation == "le", fails)
        else:
            equal, different = (holds, fails) if relation == "eq" else (fails, holds)
            writer.equate(equal)
            self._choose(different, [partial(writer.limit, sign, True) for sign in (1, -1)])

    def _within(self, x: Term, ends: tuple[int, ...], holds: int, fails: int) -> None:
        ranges = [(low, high) for low, high in zip(ends[::2], ends[1::2], strict=True) if low <= high]
        inside = [partial(self._sum((1, x)).confine, low, high) for low, high in ranges]
        if len(inside) == 1:
            inside[0](holds)
        else:
            self._choose(holds, inside)
        for low, high in ranges:
            sides = [((1, x), (-1, low))] * (low > -MAX_RANK) + [((1, high), (-1, x))] * (high < MAX_RANK)
            self._choose(fails, [partial(self._inequality, side, True) for side in sides])

    # Linear and piecewise linear functions.

    def _plus(self, x: Term, y: Term, result: Term) -> None:
        self._equation(((1, x), (1, y), (-1, result)))

    def _conversion(self, integer: Term, result: Term) -> None:
        self._sum((-1, result)).add_integer(1, integer)
        self._writer.equate(_TRUE)

    def _greatest(self, sign: int, result: Term, terms: Iterable[tuple[int, Term]]) -> None:
        """`sign * result` is the greatest of the weighted terms."""
        distinct = list(dict.fromkeys(terms))
        for term in distinct:
            self._inequality((term, (-sign, result)), False, _TRUE)
        self._choose(_TRUE, [partial(self._inequality, ((sign, result), (-w, x)), False) for w, x in distinct])

    def _rounding(self, x: Term, integer: Term, below: float, open_below: int, open_above: int) -> None:
        """x lies in a range of length 1 from so far `below` the integer. Two literals say which ends are open."""
        for sign, end, is_open in ((-1, -below, open_below), (1, 1 - below, open_above)):
            writer = self._sum((1, x))
            writer.add_integer(-1, integer)
            writer.add_constant(-end)
            writer.limit(sign, False, _FALSE if is_open == _TRUE else _TRUE)
            writer.limit(sign, True, is_open)

    def _round(self, x: Term, integer: Term) -> None:
        """Halves go away from zero."""
        self._rounding(x, integer, 0.5, self._context.at_most(integer, 0), self._context.at_least(integer, 0))

    def _element(self, index: Term, entries: tuple[Term, ...], result: Term) -> None:
        context, writer = self._context, self._writer
        context.restrict(index, IntSet.span(1, len(entries)))
        places = range(max(context.lb(index), 1), min(context.ub(index), len(entries)) + 1)
        cases = [(literal, entries[at - 1]) for at in places if (literal := context.equals(index, at)) != _FALSE]
        values = [writer.constant_of(entry) for _, entry in cases]
        if None in values or not self._look_up(index, entries, result):
            self._by_cases([(literal, partial(self._equation, ((1, result), (-1, x)))) for literal, x in cases])
        if None not in values:
            self._sum((-1, result))
            for (literal, _), value in zip(cases, values, strict=True):
                writer.add_literal(value or 0, literal)
            writer.equate(_TRUE)
            self._sum().add_constant(-1)
            for literal, _ in cases:
                writer.add_literal(1, literal)
            writer.equate(_TRUE)

    def _look_up(self, index: Term, entries: tuple[Term, ...], result: Term) -> bool:
        """Have the integer propagator narrow the result's ranks. That is exact, so a result can take only one such."""
        is_real = isinstance(result, Var) and self._writer.real_column_of(result) is not None
        if not is_real or result in self._looked_up or any(isinstance(entry, Var) for entry in entries):
            return False
        self._looked_up.add(result)
        domain: Any = self._model.domains[result.index]  # type: ignore[union-attr]
        low, high = tolerant_ranks(domain)
        ranks: Any = entries
        nearest = [min(max(rank, domain.min), domain.max) if low <= rank <= high else rank for rank in ranks]
        self._post_integer(self._context, Constraint("array_int_element", (index, tuple(nearest), result)))
        return True

    # Nonlinear functions, unless an argument makes them linear.

    def _times(self, x: Term, y: Term, result: Term) -> None:
        writer = self._writer
        for factor, other in ((x, y), (y, x)):
            if (value := writer.constant_of(factor)) is not None:
                self._equation(((value, other), (-1, result)))
                return
        for factor, other in ((x, y), (y, x)):
            if cases := writer.cases_of(factor):
                self._by_cases([(case, partial(self._equation, ((w, other), (-1, result)))) for case, w in cases])
                return
        if x is y:
            self._function("pow", x, to_rank(2), result)
        else:
            self._function("times", x, y, result)

    def _divide(self, x: Term, y: Term, result: Term) -> None:
        divisor = self._writer.constant_of(y)
        if divisor == 0:
            self._context.clause([])
        elif divisor is not None and isfinite(1 / divisor):
            self._equation(((1 / divisor, x), (-1, result)))
        else:
            self._function("div", x, y, result)

    def _power(self, x: Term, y: Term, result: Term) -> None:
        exponent = self._writer.constant_of(y)
        if exponent in (0, 1):
            self._equation(((1, x if exponent else to_rank(1)), (-1, result)))
        else:
            self._function("pow", x, y, result)

    def _logarithm(self, x: Term, result: Term, name: str) -> None:
        """That of a double has a bound, without which `1 / x + ln(x)` would have none near 0."""
        self._inequality(((1, to_rank(-1075)), (-1, result)), False, _TRUE)
        self._function(name, x, result)

    def _function(self, name: str, *terms: Term) -> None:
        *arguments, result = [self._writer.column_of(term) for term in terms]
        self._system.add_function(FUNCTION_NAMES.index(name), result, *[*arguments, -1][:2])


_DEFINITIONS: dict[str, Callable[..., None]] = {
    "plus": Lowering._plus,
    "int2float": Lowering._conversion,
    "abs": lambda self, x, result: self._greatest(1, result, [(1, x), (-1, x)]),
    "max": lambda self, x, y, result: self._greatest(1, result, [(1, x), (1, y)]),
    "min": lambda self, x, y, result: self._greatest(-1, result, [(-1, x), (-1, y)]),
    "array_maximum": lambda self, result, xs: self._greatest(1, result, [(1, x) for x in xs]),
    "array_minimum": lambda self, result, xs: self._greatest(-1, result, [(-1, x) for x in xs]),
    "ceil": lambda self, x, integer: self._rounding(x, integer, 1, _TRUE, _FALSE),
    "floor": lambda self, x, integer: self._rounding(x, integer, 0, _FALSE, _TRUE),
    "round": Lowering._round,
    "array_element": Lowering._element,
    "array_var_element": Lowering._element,
    "times": Lowering._times,
    "div": Lowering._divide,
    "pow": Lowering._power,
    **{name: partial(Lowering._logarithm, name=name) for name in ("ln", "log2", "log10")},
}
"""By the kind's name without `float_`. None of these is ever reified."""
