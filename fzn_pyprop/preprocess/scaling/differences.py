"""Finds a grid on which the floats of a schedule or a packing may be put, though no integer determines them.

Once the integers and the choices are fixed, such a model has only rows `x - y <= c`. If all those constants lie on a
grid, so do the vertices, and one of them is best for any linear objective. With rows `x + y <= c` too, the vertices
lie on a grid of half the step. Solutions between the grid's points are lost, but no discrete assignment and no optimum.
"""

from collections.abc import Iterable
from fractions import Fraction
from math import inf, remainder

from fzn_pyprop.model.problem import Constraint, Term, Var
from fzn_pyprop.model.ranks import to_float
from fzn_pyprop.model.tolerances import proof_tolerance
from fzn_pyprop.preprocess.scaling.graph import Graph
from fzn_pyprop.preprocess.scaling.grids import ONE, ZERO, approximate, common_grid, number
from fzn_pyprop.preprocess.scaling.integers import UnscalableError, product_range
from fzn_pyprop.preprocess.scaling.rows import Row, bound

_CHOICES = ("float_max", "float_min", "float_abs", "array_float_maximum", "array_float_minimum")


class Differences:
    def __init__(self, graph: Graph, rows: dict[Constraint, Row]) -> None:
        self._graph, self._rows = graph, rows
        pairs = [(each, [var for var in floats if var not in graph.node_of]) for each, floats in graph.floats.items()]
        self._open = {each: floats for each, floats in pairs if floats}
        """The constraints that matter, each with its floats that are not determined."""
        self.floats = dict.fromkeys([var for var in graph.model.variables if var.is_float and var not in graph.node_of])
        """Those that the grid is for. Equations give the others."""
        self._numbers: set[Fraction] = set()
        self._seen: set[tuple[tuple[int, ...], int]] = set()
        """The weights and constants of rows on free floats alone. Most come many times."""
        self._has_sums = self._has_choices = False

    def unit(self) -> Fraction | None:
        """None if there is no grid, or if the model has no choices and so is best left to the LP."""
        self._leave_out_sums()
        try:
            for each, floats in self._open.items():
                self._read(each, floats)
            return self._grid() if self._has_choices else None
        except UnscalableError:
            return None

    def _is_equation(self, constraint: Constraint) -> bool:
        return constraint in self._rows and self._rows[constraint][0] == "eq" and constraint.control == 1

    def _leave_out_sums(self) -> None:
        """An equation may be of any form if it only names a value, as the objective's does."""
        uses: dict[Var, dict[Constraint, None]] = {var: {} for var in self.floats}
        for each, floats in self._open.items():
            for var in floats:
                uses[var][each] = None
        pending = sorted(self.floats, key=lambda var: (var is self._graph.model.objective, var.introduced))
        # Each try reads the whole equation, and most of a long one's floats may be named nowhere else.
        tries = dict.fromkeys(self._open, 3)
        while pending:
            var = pending.pop()
            if len(uses[var]) != 1 or not self._is_equation(each := next(iter(uses[var]))):
                continue
            tries[each] -= 1
            if tries[each] >= 0 and self._is_only_named(var, self._rows[each]):
                del self.floats[var]
                for other in self._open.pop(each):
                    del uses[other][each]
                    pending.append(other)

    def _range(self, term: Term) -> tuple[float, float]:
        if not isinstance(term, Var):
            return to_float(term), to_float(term)
        if node := self._graph.node_of.get(term):
            return node.low, node.high
        return self._graph.declared(term)

    def _is_only_named(self, var: Var, row: Row) -> bool:
        """Whether its domain cuts off nothing. The objective's may cut off what is worse than the rest."""
        weights, total = self._graph.numbers.collected(row)
        own = weights.pop(var)
        if not own or not all(node.is_exact for each in weights if (node := self._graph.node_of.get(each))):
            return False
        parts = [(approximate(total / own),) * 2]
        parts += [
            product_range(self._range(each), (approximate(-weight / own),) * 2) for each, weight in weights.items()
        ]
        noise = proof_tolerance(max([abs(end) for part in parts for end in part if abs(end) < inf], default=0.0))
        (low, high), model = self._range(var), self._graph.model
        holds_low = sum([part[0] for part in parts]) >= low - noise or (var is model.objective and model.maximize)
        holds_high = sum([part[-1] for part in parts]) <= high + noise or (
            var is model.objective and not model.maximize
        )
        return holds_low and holds_high

    def _read(self, constraint: Constraint, floats: list[Var]) -> None:
        kind, args, numbers = constraint.kind, constraint.args, self._graph.numbers
        row = self._rows.get(constraint)
        # A strict side would need a step as small as its margin, and the search is then slower than on floats.
        if (constraint.control != 1 and not constraint.half) or (row and row[0] in ("lt", "ne")):
            raise UnscalableError
        if row:
            self._has_choices |= isinstance(constraint.control, Var)
            if len(floats) == len(row[2]):
                if (row[1], row[3]) in self._seen:
                    return
                self._seen.add((row[1], row[3]))
            weights, total = numbers.collected(row) if len(floats) <= 2 else ({}, ZERO)
            own = [weights.pop(var, ZERO) for var in floats]
            if not (scale := abs(own[0])) or abs(own[-1]) != scale:
                raise UnscalableError
            self._has_sums |= len(own) == 2 and own[0] == own[1]
            self._add_sum([(weight / scale, var) for var, weight in weights.items()], -total / scale)
        elif kind in _CHOICES or kind == "array_var_float_element":
            self._has_sums |= kind == "float_abs"
            self._has_choices |= kind == "array_var_float_element"
            for argument in args[kind == "array_var_float_element" :]:
                for term in argument if isinstance(argument, tuple) else (argument,):
                    if not isinstance(term, Var):
                        self._numbers.add(numbers[term])
                    elif term in self._graph.node_of:
                        self._add_sum([(ONE, term)], ZERO)
        elif kind in ("float_in", "float_dom"):
            self._has_choices = True
            ends = args[1:] if kind == "float_in" else args[1]
            self._numbers.update([numbers[rank] for rank in ends if abs(bound(rank)) < inf])
        else:
            raise UnscalableError

    def _add_sum(self, terms: Iterable[tuple[Fraction, Var]], offset: Fraction) -> None:
        for weight, var in terms:
            node = self._graph.node_of[var]
            if not node.is_exact or node.value is None:
                raise UnscalableError
            offset += weight * node.value.offset
            self._numbers.add(weight * node.value.unit)
            self._has_choices |= node.value.var is not None
        self._numbers.add(offset)

    def _grid(self) -> Fraction:
        most = self._graph.integers.parameters.most_steps_of_a_time
        ends = {end for var in self.floats for end in self._range(var) if abs(end) < inf}
        unit = _common_unit(list(self._numbers), most)
        # Bounds that MiniZinc computed are on the grid already, up to errors that may be large beside them.
        step = approximate(unit)
        noise = min(proof_tolerance(0.0), step / 100)
        others = [number(end) for end in ends if abs(end) > step * most or abs(remainder(end, step)) > noise]
        unit = _common_unit([unit, *others], most)
        if self._has_sums:
            unit /= 2
        if max(map(abs, ends), default=0.0) > most * approximate(unit):
            raise UnscalableError
        return unit


def _common_unit(numbers: list[Fraction], most: int) -> Fraction:
    grid = common_grid(numbers, most)
    if grid is None or not 1e-100 < approximate(grid[0]) < 1e100:
        raise UnscalableError
    return grid[0]
