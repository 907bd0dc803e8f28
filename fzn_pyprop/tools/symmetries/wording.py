"""Says what is symmetric, in the model's own names."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from math import prod

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Model, SetVar, Var
from fzn_pyprop.preprocess.symmetry.points import Permutation, Points
from fzn_pyprop.preprocess.symmetry.structure import Family, Structure, swap

_MOST_ITEMS = 8
_MOST_PARTS = 3
_ELEMENT, _VALUE = -2, -1
"""The last two axes of every point's coordinates. Either coordinate is None where it does not apply."""

_Coordinates = tuple[int | None, ...]


class Wording:
    """A variable is named after the first output that holds it, and otherwise as in the FlatZinc."""

    def __init__(self, model: Model, points: Points) -> None:
        self._points = points
        self._places: dict[Var, tuple[str, _Coordinates]] = {}
        self._axes: dict[str, list[IntSet]] = {}
        self._elements: dict[str, set[int]] = {}
        for output in model.outputs:
            axes = self._axes[output.name] = [IntSet.span(*ends) for ends in output.index_sets or ()]
            for indices, term in zip(product(*axes), output.terms, strict=True):
                self._place(term, output.name, indices)
        for unprinted in model.sets:
            self._place(unprinted, unprinted.name, ())

    def variable(self, var: Var) -> str:
        array, (*indices, element) = self._places.get(var, (var.name, (None,)))
        name = f"{array}[{','.join(map(str, indices))}]" if indices else array
        return name if element is None else f"{element} in {name}"

    def point(self, point: int) -> str:
        var, value = self._points.meanings[point]
        name = self.variable(var)
        if value is None:
            return name
        if not var.is_bool:
            return f"{name}={value}"
        return name if value else f"not {name}"

    def sentences(self, structure: Structure) -> list[str]:
        return [*map(self._family, structure.families), *map(self._permutation, structure.irregular)]

    def _place(self, term: object, array: str, indices: tuple[int, ...]) -> None:
        if isinstance(term, Var):
            self._places.setdefault(term, (array, (*indices, None)))
        elif isinstance(term, SetVar):
            self._elements.setdefault(array, set()).update(term.members)
            for element, member in term.members.items():
                if isinstance(member, Var):
                    self._places.setdefault(member, (array, (*indices, element)))

    def _coordinates(self, point: int) -> tuple[str, _Coordinates]:
        var, value = self._points.meanings[point]
        array, coordinates = self._places.get(var, (var.name, (None,)))
        return array, (*coordinates, value)

    def _family(self, family: Family) -> str:
        if parts := self._parts(family):
            first, *rest = parts
            return f"{first} are interchangeable" + (f", together with {' and '.join(rest)}" if rest else "")
        rows = [self._variables(row) for row in family]
        if not self._keeps_values(swap(family[0], family[1])):
            rows = [list(map(self.point, row)) for row in family]
        if len(rows[0]) == 1:
            return f"{_some(row[0] for row in rows)} are interchangeable"
        if len(rows) == 2:
            return self._permutation(swap(*family))
        return f"the sequences {_some(f'({_some(row)})' for row in rows)} are interchangeable"

    def _parts(self, family: Family) -> list[str] | None:
        """A phrase for each array in which the family's rows differ along one axis; None if they are not so plain."""
        parts: dict[tuple[str, int, _Coordinates], list[_Coordinates]] = {}
        for column in zip(*family, strict=True):
            arrays, places = zip(*map(self._coordinates, column), strict=True)
            if len(set(arrays)) > 1:
                return None
            varying = [axis for axis in range(-len(places[0]), 0) if len({place[axis] for place in places}) > 1]
            if len(varying) > 1:
                return None
            parts.setdefault((arrays[0], varying[0], tuple(place[varying[0]] for place in places)), []).append(
                places[0]
            )
        if len({(array, axis) for array, axis, _ in parts}) < len(parts):
            return None
        subjects: dict[str, list[str]] = {}
        for (array, axis, along), firsts in sorted(parts.items(), key=lambda part: -part[0][1]):
            if not (phrase := self._phrase(array, axis, IntSet.of(n for n in along if n is not None), firsts)):
                return None
            subjects.setdefault(phrase[0], []).append(phrase[1])
        phrases = [f"{what}{_some(arrays)}" for what, arrays in subjects.items()]
        return phrases if len(phrases) <= _MOST_PARTS else None

    def _phrase(self, array: str, axis: int, along: IntSet, places: list[_Coordinates]) -> tuple[str, str] | None:
        """Such as "rows 1..3 of " and "x". None unless the other coordinates fill a box."""
        axes = self._axes.get(array, [])
        extents = [{place[n] for place in places} for n in range(len(axes) + 1)]
        if prod(map(len, extents)) != len({place[:_VALUE] for place in places}):
            return None
        if axis != _ELEMENT and array in self._elements and extents[-1] != self._elements[array]:
            return None
        spans = [IntSet.of(n for n in extent if n is not None) for extent in extents[:-1]]
        dimension = len(axes) + 2 + axis
        if axis < _ELEMENT:
            if len(spans) == 1 or all(span.size == 1 for span in spans):
                spans[dimension] = along
                return "the variables ", f"{array}[{','.join(map(_set, spans))}]"
            what = ("rows", "columns")[dimension] if len(axes) == 2 else f"the slices at index {dimension + 1}"
            what += "" if along == axes[dimension] else f" {_set(along)}"
            spans[dimension] = axes[dimension]
        else:
            what = f"{'values' if axis == _VALUE else 'elements'} {_set(along)}"
        shown = [".." if span == whole else _set(span) for span, whole in zip(spans, axes, strict=True)]
        return f"{what} of ", array if spans == axes else f"{array}[{','.join(shown)}]"

    def _permutation(self, permutation: Permutation) -> str:
        meanings = self._points.meanings
        pairs = [(meanings[point], meanings[image]) for point, image in sorted(permutation.items())]
        targets = {self.variable(var): self.variable(target) for (var, _), (target, _) in pairs}
        if self._keeps_values(permutation):
            return f"variables may be permuted: {_some(_cycles(targets))}"
        changes = {(str(value), str(image)) for (_, value), (_, image) in pairs}
        values = {str(value): str(image) for (_, value), (_, image) in pairs}
        if len(values) == len(changes) and self._is_whole(permutation) and "None" not in values:
            sentence = f"values of {self._subject(permutation)} may be permuted: {_some(_cycles(values))}"
            moves = list(_cycles(targets))
            return f"{sentence}, together with the variables: {_some(moves)}" if moves else sentence
        literals = {self.point(point): self.point(image) for point, image in sorted(permutation.items())}
        return f"assignments may be permuted: {_some(_cycles(literals))}"

    def _subject(self, points: Iterable[int]) -> str:
        """The variables of the points, with an array's name in place of all of its variables."""
        arrays: dict[str, list[str]] = {}
        for var in dict.fromkeys(self._points.meanings[point][0] for point in sorted(points)):
            arrays.setdefault(self._places.get(var, (var.name,))[0], []).append(self.variable(var))
        sizes = {array: prod(axis.size for axis in self._axes.get(array, ())) for array in arrays}
        whole = {array for array in arrays if len(arrays[array]) == sizes[array] * len(self._elements.get(array, "."))}
        return _some(name for array, names in arrays.items() for name in ([array] if array in whole else names))

    def _variables(self, points: Sequence[int]) -> list[str]:
        return list(dict.fromkeys(self.variable(self._points.meanings[point][0]) for point in points))

    def _is_whole(self, permutation: Permutation) -> bool:
        """Whether it takes all the literals of each variable to one variable."""
        meanings, listed = self._points.meanings, self._points.listed
        reached: dict[Var, list[Var]] = {}
        for point, image in permutation.items():
            reached.setdefault(meanings[point][0], []).append(meanings[image][0])
        return all(
            set(targets) == {var} or targets.count(targets[0]) == len(listed.get(var, (None,)))
            for var, targets in reached.items()
        )

    def _keeps_values(self, permutation: Permutation) -> bool:
        meanings = self._points.meanings
        is_kept = all(meanings[point][1] == meanings[image][1] for point, image in permutation.items())
        return is_kept and self._is_whole(permutation)


def _cycles(images: dict[str, str]) -> Iterator[str]:
    seen = set()
    for start in images:
        cycle, name = [], start
        while name not in seen and name in images:
            seen.add(name)
            cycle.append(name)
            name = images[name]
        if len(cycle) > 1:
            yield " <-> ".join(cycle) if len(cycle) == 2 else " -> ".join([*cycle, start])


def _some(items: Iterable[str]) -> str:
    listed = list(items)
    rest = len(listed) - _MOST_ITEMS
    return ", ".join(listed) if rest <= 1 else f"{', '.join(listed[:_MOST_ITEMS])} and {rest} more"


def _set(numbers: IntSet) -> str:
    return repr(numbers)[1:-1] if len(numbers.ranges) == 1 else repr(numbers)
