"""An improving direction in a cone that is too large for exact pivots.

The simplex finds the best one within a unit box. Its basis names the tight rows, and those are solved exactly.
"""

from fractions import Fraction
from heapq import heapify, heappop, heappush
from math import lcm

from fzn_pyprop.lp.simplex.dual import Simplex
from fzn_pyprop.lp.unbounded.system import Effort, Relation

_NO_LIMIT = 1e300
_PIVOTS_AT_ONCE = 200
_CONSTANT = -1

_Equation = dict[int, Fraction]
"""A sum that is 0. The key _CONSTANT has its constant term."""


def direction_in(size: int, cone: list[Relation], sign: int, most_work: int, effort: Effort) -> list[int] | None:
    """One whose first step times `sign` is negative. Only the caller's check shows that it lies in the cone."""
    lows, highs, rows = [-1] * size, [1] * size, list[Relation]()
    for relation in cone:
        if len(relation.weights) > 1:
            rows.append(relation)
            continue
        [(column, weight)] = relation.weights.items()
        if weight > 0 or relation.is_equation:
            highs[column] = 0
        if weight < 0 or relation.is_equation:
            lows[column] = 0
    simplex = Simplex()
    for column in range(size):
        simplex.add_column(0 if column else sign, lows[column], highs[column])
    for relation in rows:
        simplex.add_terms(relation.weights.items(), 0 if relation.is_equation else -_NO_LIMIT, 0)
    pivots = -1
    while simplex.pivots > pivots and simplex.work < most_work:
        pivots = simplex.pivots
        simplex.solve(_PIVOTS_AT_ONCE, _NO_LIMIT)
    effort.work += simplex.work + 200 * len(cone)
    if simplex.work >= most_work or sign * simplex.value(0) >= 0:
        return None
    known = {column: round(simplex.value(column)) for column in range(size) if not simplex.is_basic(column)}
    equations = []
    for number, relation in enumerate(rows):
        if not simplex.slack_is_basic(number):
            equation = {column: Fraction(weight) for column, weight in relation.weights.items() if column not in known}
            if constant := sum([weight * known.get(column, 0) for column, weight in relation.weights.items()]):
                equation[_CONSTANT] = Fraction(constant)
            equations.append(equation)
    if (solved := _solve(equations, effort.work + most_work, effort)) is None:
        return None
    scale = lcm(*[value.denominator for value in solved.values()])
    steps = [int(solved.get(column, known.get(column, 0)) * scale) for column in range(size)]
    return steps if sign * steps[0] < 0 else None


def _solve(equations: list[_Equation], last_work: int, effort: Effort) -> dict[int, Fraction] | None:
    """By Gaussian elimination, the shortest equation first. Unknowns that they leave open are 0."""
    users: dict[int, set[int]] = {}
    for number, equation in enumerate(equations):
        for column in equation:
            users.setdefault(column, set()).add(number)
    waiting = [(len(equation), number) for number, equation in enumerate(equations)]
    heapify(waiting)
    pivots: dict[int, int] = {}
    while waiting:
        length, number = heappop(waiting)
        equation = equations[number]
        if number in pivots or length != len(equation) or not equation.keys() - {_CONSTANT}:
            continue
        for column in equation:
            users[column].discard(number)
        pivot = pivots[number] = min(equation.keys() - {_CONSTANT}, key=lambda column: len(users[column]))
        for user in sorted(users[pivot]):
            other = equations[user]
            factor = other[pivot] / equation[pivot]
            for column, weight in equation.items():
                other[column] = other.get(column, 0) - factor * weight
                users[column].add(user)
                if not other[column]:
                    del other[column]
                    users[column].discard(user)
            heappush(waiting, (len(other), user))
            effort.work += len(equation) * (200 + factor.denominator.bit_length())
            if effort.work > last_work:
                return None
    values = {_CONSTANT: Fraction(1)}
    for number, pivot in reversed(pivots.items()):
        equation = equations[number]
        values[pivot] = -sum([weight * values.get(column, 0) for column, weight in equation.items()]) / equation[pivot]
    return values
