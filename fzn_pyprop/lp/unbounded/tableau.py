"""A dense primal simplex without rounding, for systems that are small but whose numbers are not.

All entries are integers over one denominator, the determinant of the basis, so each pivot's divisions are exact.
"""

from __future__ import annotations

from collections.abc import Iterable

from fzn_pyprop.lp.unbounded.system import Effort, Relation, Weights, negated

_FREE = -1
_DEGENERATE_PIVOTS = 12
"""After so many in a row the column is chosen by Bland's rule, which cannot cycle."""

_Row = list[int]
"""A constant, and then a factor for each nonbasic variable. Rows are never changed, so copies share them."""


class Tableau:
    """It stands at a point that satisfies its relations. After one has been refused, it is of no further use."""

    def __init__(self, size: int, effort: Effort) -> None:
        self.denominator = 1
        self.ray: list[int] = []
        """After `least` has found no bound: a direction in which the sum falls for ever."""
        self._effort = effort
        self._variables: list[_Row] = [[0] * (index + 1) + [1] + [0] * (size - index - 1) for index in range(size)]
        self._slacks: dict[int, _Row] = {}
        """The basic ones, by their numbers."""
        self._nonbasic = [_FREE] * (size + 1)
        """By column, a slack's number or _FREE."""
        self._slack_count = 0

    def copy(self) -> Tableau:
        twin = Tableau(0, self._effort)
        twin.denominator, twin._variables, twin._slack_count = self.denominator, self._variables, self._slack_count
        twin._slacks, twin._nonbasic = dict(self._slacks), list(self._nonbasic)
        self._effort.work += 200
        return twin

    @property
    def dimension(self) -> int:
        """Of the solutions of its equations."""
        return len(self._nonbasic) - 1

    def point(self) -> list[int]:
        """Times the denominator."""
        return [row[0] for row in self._variables]

    def is_constant(self, index: int) -> bool:
        """Whether the equations leave the variable one value."""
        return not any(self._variables[index][1:])

    def add_all(self, relations: Iterable[Relation]) -> bool:
        return all(map(self.add, relations))

    def add(self, relation: Relation) -> bool:
        """False if no rational point satisfies it too."""
        row = self._sum(negated(relation.weights), relation.bound)
        self._slack_count += 1
        if row[0] >= 0 and not relation.is_equation:
            if any(row[1:]):
                self._slacks[self._slack_count] = row
            return True
        if row[0]:
            row, column = self._raise(row if row[0] < 0 else [-entry for entry in row], stops_at_zero=True)
            if not column:
                return False
        else:
            column = min([each for each, entry in enumerate(row) if entry], key=self._nonbasic.__getitem__, default=0)
            if not column:
                return True
        self._pivot(row, self._slack_count, column, row)
        if relation.is_equation:
            del self._nonbasic[column]
            self._variables = [each[:column] + each[column + 1 :] for each in self._variables]
            self._slacks = {number: each[:column] + each[column + 1 :] for number, each in self._slacks.items()}
        return True

    def least(self, weights: Weights) -> int | None:
        """The minimum of a sum, rounded up, or None if there is none. The point moves to where it is taken."""
        row, column = self._raise(self._sum(negated(weights), 0), stops_at_zero=False)
        if not column:
            return -(row[0] // self.denominator)
        self.ray = [each[column] if row[column] > 0 else -each[column] for each in self._variables]
        return None

    def greatest(self, weights: Weights) -> int | None:
        least = self.least(negated(weights))
        return None if least is None else -least

    def _sum(self, weights: Weights, constant: int) -> _Row:
        total = [constant * self.denominator] + [0] * (len(self._nonbasic) - 1)
        for index, weight in weights.items():
            total = [entry + weight * other for entry, other in zip(total, self._variables[index], strict=True)]
        self._effort.work += 500 + len(weights) * (80 + 8 * len(total))
        return total

    def _raise(self, row: _Row, stops_at_zero: bool) -> tuple[_Row, int]:
        """Gives the row as it ends, with the column that takes it to zero or without end; at its maximum, with 0."""
        degenerate = 0
        while column := self._entering(row, degenerate > _DEGENERATE_PIVOTS):
            sign = 1 if row[column] > 0 else -1
            # The step is `room / rate`, and a rate of 0 stands for a step without end.
            leaving, (room, rate) = 0, (-row[0], abs(row[column])) if stops_at_zero else (1, 0)
            for number, slack in self._slacks.items():
                if (fall := -sign * slack[column]) > 0:
                    sooner = room * fall - slack[0] * rate
                    if sooner > 0 or (sooner == 0 and number < leaving):
                        leaving, room, rate = number, slack[0], fall
            self._effort.work += 150 + 10 * len(self._slacks)
            if not leaving:
                break
            degenerate = 0 if room else degenerate + 1
            row = self._pivot(self._slacks.pop(leaving), leaving, column, row)
        return row, column

    def _entering(self, row: _Row, by_number: bool) -> int:
        best, nonbasic = 0, self._nonbasic
        for column in range(1, len(row)):
            if row[column] and nonbasic[column] == _FREE:
                return column
            if row[column] > 0 and (
                not best or (nonbasic[column] < nonbasic[best] if by_number else row[column] > row[best])
            ):
                best = column
        return best

    def _pivot(self, leaving: _Row, number: int, column: int, passenger: _Row) -> _Row:
        """The slack with that row and number takes the column. Returns the passenger in the new terms."""
        old, new = self.denominator, abs(leaving[column])
        sign = 1 if leaving[column] > 0 else -1
        changed = 0

        def pivoted(row: _Row) -> _Row:
            nonlocal changed
            factor = sign * row[column]
            if not factor and new == old:
                return row
            changed += 1
            row = [(new * entry - factor * other) // old for entry, other in zip(row, leaving)]  # noqa: B905 (speed)
            row[column] = factor
            return row

        self._variables = list(map(pivoted, self._variables))
        self._slacks = {each: pivoted(row) for each, row in self._slacks.items()}
        if self._nonbasic[column] != _FREE:
            entering = self._slacks[self._nonbasic[column]] = [-sign * entry for entry in leaving]
            entering[column] = sign * old
        self._nonbasic[column], self.denominator = number, new
        per_row = 80 + len(leaving) * (10 + new.bit_length() // 8)
        self._effort.work += 400 + 15 * (len(self._variables) + len(self._slacks)) + changed * per_row
        return pivoted(passenger)
