"""The relations of the paper on propagator trees, each as its rows."""

from collections.abc import Callable
from itertools import product

from fzn_pyprop.propagators.table.rows import Rows
from fzn_pyprop.propagators.table.trees.relation import Relation

Row = tuple[int, ...]


def relation_of(rows: list[Row]) -> Relation:
    table = Rows(len(rows[0]), tuple(value for row in rows for value in row))
    return Relation(table, [list(range(len(values))) for values in table.values])


def peg_solitaire() -> list[Row]:
    return [(*pegs, int(pegs == (1, 0, 1, 0, 0, 1))) for pegs in product((0, 1), repeat=6)]


def labs(products: int) -> list[Row]:
    signs = product((-1, 1), repeat=2 * products)
    return [(*row, sum(row[2 * pair] * row[2 * pair + 1] for pair in range(products))) for row in signs]


def _automaton(states: int, successor: Callable[[Row, int], int]) -> list[Row]:
    return [(*cells, successor(cells[:8], cells[8])) for cells in product(range(states), repeat=9)]


def life() -> list[Row]:
    return _automaton(2, lambda around, now: int(sum(around) == 3 or sum(around) + now == 3))


def immigration() -> list[Row]:
    def successor(around: Row, now: int) -> int:
        alive = 8 - around.count(0)
        if now:
            return now if alive in (2, 3) else 0
        return 0 if alive != 3 else 1 if around.count(1) > 1 else 2

    return _automaton(3, successor)


def brians_brain() -> list[Row]:
    return _automaton(3, lambda around, now: (int(around.count(1) == 2), 2, 0)[now])
