"""The images of a solution under a group, as far as they show in some of the variables."""

from collections.abc import Callable, Iterator
from operator import getitem, itemgetter

from fzn_pyprop.model.problem import Var
from fzn_pyprop.preprocess.order import Order
from fzn_pyprop.preprocess.symmetry.group import Group
from fzn_pyprop.preprocess.symmetry.points import Permutation, Points

Row = tuple[int, ...]


def acts_on(group: Group, shown: list[Var]) -> bool:
    """Whether their values in a solution decide their values in its images."""
    meanings, inside = group.points.meanings, set(shown)
    return all(
        (meanings[point][0] in inside) == (meanings[image][0] in inside)
        for generator in group.generators
        for point, image in generator.items()
    )


class Orbits:
    """A row holds a solution's values for `shown`, on which the group must act."""

    def __init__(self, group: Group, shown: list[Var], order: Order) -> None:
        places = {var: place for place, var in enumerate(shown)}
        meanings = group.points.meanings
        self._moves = [
            _move(group.points, generator, places)
            for generator in group.generators
            if any(meanings[point][0] in places for point in generator)
        ]
        ranked = sorted(shown, key=order.ranks.__getitem__)
        self._comparisons = [(places[var], var in order.descending) for var in ranked]

    def of(self, row: Row) -> Iterator[Row]:
        """Each once, starting with the row itself."""
        yield row
        seen, queue = {row}, [row]
        for known in queue:
            for move in self._moves:
                image = move(known)
                if image not in seen:
                    seen.add(image)
                    queue.append(image)
                    yield image

    def led_by(self, row: Row) -> list[Row]:
        """The row's orbit if no other row of it comes earlier in the order, and else nothing."""
        orbit = []
        for image in self.of(row):
            for place, descending in self._comparisons:
                if image[place] != row[place]:
                    if (image[place] > row[place]) == descending:
                        return []
                    break
            orbit.append(image)
        return orbit


def _move(points: Points, permutation: Permutation, places: dict[Var, int]) -> Callable[[Row], Row]:
    """The fastest form that fits: gathering the values, gathering and translating them, or placing each literal."""
    tables: dict[int, dict[int, tuple[int, int]]] = {}
    sources = list(range(len(places)))
    for var in dict.fromkeys(points.meanings[point][0] for point in permutation):
        if var not in places:
            continue
        images = {value: points.image(permutation, var, value) for value in points.listed.get(var, (0,))}
        for target, _ in images.values():
            sources[places[target]] = places[var]
        if var in points.listed:
            tables[places[var]] = {value: (places[target], image) for value, (target, image) in images.items()}

    if any(len({place for place, _ in table.values()}) > 1 for table in tables.values()):

        def place_each(row: Row) -> Row:
            image = [row[source] for source in sources]
            for source, table in tables.items():
                place, image[place] = table[row[source]]
            return tuple(image)

        return place_each

    gather: Callable[[Row], Row] = itemgetter(*sources) if len(sources) > 1 else tuple
    if all(value == image for table in tables.values() for value, (_, image) in table.items()):
        return gather
    translations = [
        {value: image for value, (_, image) in tables[source].items()} if source in tables else _Unchanged()
        for source in sources
    ]
    return lambda row: tuple(map(getitem, translations, gather(row)))


class _Unchanged(dict[int, int]):
    def __missing__(self, value: int) -> int:
        return value
