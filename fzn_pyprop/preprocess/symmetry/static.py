"""Break symmetries by constraints that keep, of each class of solutions, at least the first in the order."""

from collections.abc import Iterator
from itertools import islice, pairwise

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.preprocess.order import Order
from fzn_pyprop.preprocess.symmetry.group import Group
from fzn_pyprop.preprocess.symmetry.lex_leader import LexLeaders
from fzn_pyprop.preprocess.symmetry.plain_elements import TooMuchWork
from fzn_pyprop.preprocess.symmetry.points import Permutation, Points
from fzn_pyprop.preprocess.symmetry.structure import Family, Structure, swap

_LONGEST = 2000
SMALL_GROUP = 200
_MOST_TRANSVERSALS = 40
"""Of a large group. Beyond its families and generators, further elements prune little."""
_LONGEST_EXTRA = 40
_MOST_EXTRA_PAIRS = 3000
_MOST_EXTRA_POINTS = 200_000


def break_statically(model: Model, group: Group, structure: Structure, order: Order) -> Model:
    """The neighbours in each family are ordered, which gives a matrix double lex and values their precedence.

    Further elements follow while a budget lasts: every one, if the group is small.
    """
    leaders = LexLeaders(model.copy(), group.points, order)
    suffices = not structure.irregular
    for family in structure.families:
        discrete = [[point for point in row if not group.points.meanings[point][0].is_float] for row in family]
        covered = (_sort_variables(discrete, leaders) or _precede_values(discrete, leaders)) if discrete[0] else 0
        suffices &= covered == 1 or group.order > SMALL_GROUP
        if not covered:
            for row, following in pairwise(family):
                leaders.post(swap(row, following), _LONGEST)
    for generator in structure.irregular:
        leaders.post(generator, _LONGEST)
    if suffices and _are_apart(structure.families):
        return leaders.model
    last_pair, points_left = leaders.size + _MOST_EXTRA_PAIRS, _MOST_EXTRA_POINTS
    for element in _further_elements(group, structure):
        if element:
            leaders.post(element, _LONGEST_EXTRA)
        points_left -= len(element)
        if leaders.size > last_pair or points_left < 0:
            break
    return leaders.model


def _further_elements(group: Group, structure: Structure) -> Iterator[Permutation]:
    if group.order <= SMALL_GROUP:
        yield from group.elements(SMALL_GROUP) or ()
    elif structure.plain_elements:
        try:
            yield from islice(structure.plain_elements.transversals(), _MOST_TRANSVERSALS)
        except TooMuchWork:
            return


def _are_apart(families: list[Family]) -> bool:
    """Products of the swaps of families that share no point add next to nothing to those swaps."""
    moved = [point for family in families for row in family for point in row]
    return len(set(moved)) == len(moved)


def _sort_variables(family: Family, leaders: LexLeaders) -> bool:
    """One chain, since separate inequalities would take quadratic time to settle their bounds."""
    variables = [_whole_variable(row, family[0], leaders.points) for row in family]
    chain = [var for var in variables if var is not None]
    directions = {var in leaders.order.descending for var in chain}
    if len(chain) < len(family) or len(directions) > 1:
        return False
    strictly = "strictly_" * all(leaders.differ(x, y) for x, y in pairwise(chain))
    leaders.add(f"pyprop_{strictly}increasing_int", tuple(chain[:: -1 if True in directions else 1]))
    return True


def _whole_variable(row: list[int], first_row: list[int], points: Points) -> Var | None:
    var = points.meanings[row[0]][0]
    if len(row) != (len(points.listed[var]) if var in points.listed else 1):
        return None
    meanings = points.meanings
    matches = all(meanings[point] == (var, meanings[first][1]) for point, first in zip(row, first_row, strict=True))
    return var if matches else None


def _precede_values(family: Family, leaders: LexLeaders) -> float:
    """Applies if the family exchanges single values in its first variables. Returns their share of its variables."""
    meanings, order = leaders.points.meanings, leaders.order
    columns: dict[Var, list[tuple[int, ...]]] = {}
    for column in zip(*family, strict=True):
        for var in {meanings[point][0] for point in column}:
            columns.setdefault(var, []).append(column)
    values = [value for point in next(zip(*family, strict=True)) if (value := meanings[point][1]) is not None]
    prefix = []
    for var in sorted(columns, key=order.ranks.__getitem__):
        own = [meanings[point] for column in columns[var] for point in column]
        if own != [(var, value) for value in order.preferred(var, values)] or [value for _, value in own] != values:
            break
        prefix.append(var)
    if 3 * len(prefix) < len(columns):
        return 0
    leaders.add("pyprop_value_precede_chain", tuple(values), tuple(prefix))
    return len(prefix) / len(columns)
