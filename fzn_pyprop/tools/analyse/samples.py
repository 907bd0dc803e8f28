"""One flattened instance of one submodel: its arrays, its data and its group."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from fzn_pyprop.model.checker import occurrences
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Model, Output, SearchPlan, SetVar, Term, Var
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.bounds import Box
from fzn_pyprop.preprocess.symmetry.detection import detect
from fzn_pyprop.preprocess.symmetry.points import Permutation, Points
from fzn_pyprop.tools.analyse.instances import Instance
from fzn_pyprop.tools.analyse.source import Source
from fzn_pyprop.tools.analyse.submodels import PROBE, STAND_IN
from fzn_pyprop.tools.errors import ToolError
from fzn_pyprop.tools.minizinc import flatten

Axis = tuple[str, int]
"""An array and one of its dimensions. The one after the last index is that of the values, or of a set's elements."""
Coordinates = tuple[int, ...]
Literal = tuple[str, Coordinates]
Move = Callable[[Coordinates], Coordinates]
"""A permutation of an array's literals."""
Probes = dict[tuple[str, str], list[int]]
"""The entries of an array of data may be floats, and are only ever tested for equality."""

_CERTAIN = -1
_PROBED = re.compile(rf"^{PROBE} (\w+) (\[[-+\d.e, ]*\]) (.+)$", re.M)


class Unusable(Exception):
    """The instance says nothing about any pattern."""


def flatten_text(text: str, source: Source, instance: Instance) -> tuple[Model, Probes]:
    """Raises Unusable, or ToolError with MiniZinc's message."""
    with TemporaryDirectory(prefix="pyprop-") as folder:
        path = Path(folder, "submodel.mzn").resolve()  # As MiniZinc will name it. On macOS the folder is behind a link.
        path.write_text(text, encoding="utf-8")
        try:
            model, printed = flatten([str(path), *instance.files], instance.definitions, minizinc=source.minizinc)
        except ToolError as error:
            raise ToolError(re.sub(rf"{re.escape(str(path))}(:\d+)?", lambda _: source.file, str(error))) from None
    # MiniZinc quotes some names that the model does not, and the reverse.
    for output in model.outputs:
        output.name = output.name.strip("'").removeprefix(STAND_IN)
    model = Box(model, None).model
    if "model inconsistency detected" in printed or not all(model.domains) or _is_plainly_false(model):
        raise Unusable("it is found unsatisfiable while flattening")
    return model, {(name, what): json.loads(numbers) for what, numbers, name in _PROBED.findall(printed)}


def _is_plainly_false(model: Model) -> bool:
    return any(each.kind == "bool_eq" and each.args == (0, 1) and each.control == 1 for each in model.constraints)


@dataclass
class Array:
    """A set variable is a row of Booleans along one more index, and a single variable has no index."""

    axes: list[tuple[int, ...]]
    points: dict[Coordinates, int]
    """For each possible literal, given by its indices and its value: its point in the group, or _CERTAIN."""


class Sample:
    def __init__(
        self,
        source: Source,
        model: Model,
        probes: Probes,
        followers: Collection[str] = (),
        budget: int = Parameters.largest_symmetry_budget,
    ) -> None:
        """A symmetry may do anything to the `followers`. Raises Unusable."""
        model = model.copy()
        model.plan = SearchPlan()
        model.outputs = [output for output in model.outputs if output.name not in followers]
        for var in model.variables:
            var.introduced = True
        group = detect(model, budget, assignments=True, thorough=True, floats=True)
        if group is None:
            raise Unusable("it is too large for symmetry detection")
        self.probes = probes
        self.arrays = {
            output.name: _array(output, probes.get((output.name, "domain"), []), model, group.points)
            for output in model.outputs
            if (declared := source.decisions.get(output.name)) and declared.takes_part
            if len(output.index_sets or ()) == declared.dimensions
        }
        self._group = group
        # MiniZinc gives variables that must be equal one name, so one may stand in several places.
        places = [var for output in model.outputs for var in occurrences(output.terms)]
        self._places: dict[int, list[Literal]] = {}
        for name, array in self.arrays.items() if len(set(places)) < len(places) else ():
            for literal, point in array.points.items():
                self._places.setdefault(point, []).append((name, literal))
        self._orbits = self._find_orbits()
        self._profiles: dict[tuple[Axis, int], int] = {}
        self._slices: dict[Axis, dict[int, list[Coordinates]]] = {}

    def along(self, axis: Axis) -> tuple[int, ...]:
        return self.arrays[axis[0]].axes[axis[1]] if axis[0] in self.arrays else ()

    def profile(self, axis: Axis, value: int) -> int:
        """Equal for two values that some symmetry swaps. It spares most pairs the full test."""
        if (axis, value) not in self._profiles:
            array, meanings = self.arrays[axis[0]], self._group.points.meanings
            points = [array.points[literal] for literal in self.literals_at(axis, value)]
            is_pinned = axis[1] == len(array.axes) - 1 and any(p != _CERTAIN and meanings[p][1] is None for p in points)
            total = sum([(self._orbits[point] + 2) ** 3 for point in points])
            self._profiles[axis, value] = -1 - array.axes[-1].index(value) if is_pinned else total
        return self._profiles[axis, value]

    def literals_at(self, axis: Axis, value: int) -> list[Coordinates]:
        if axis not in self._slices:
            slices = self._slices[axis] = {}
            for literal in self.arrays[axis[0]].points if axis[0] in self.arrays else ():
                slices.setdefault(literal[axis[1]], []).append(literal)
        return self._slices[axis].get(value, [])

    def admits(self, moves: Mapping[str, Move], touched: Iterable[Literal] | None = None) -> bool:
        """Whether the group has an element that moves these arrays so, and no other variable of its own.

        The moves leave alone all literals but the `touched`, if those are given.
        """
        if not moves.keys() <= self.arrays.keys():
            return False
        if touched is None:
            touched = ((name, literal) for name in moves for literal in self.arrays[name].points)
        permutation: Permutation = {}
        orbits, meanings = self._orbits, self._group.points.meanings
        for name, literal in touched:
            points, image = self.arrays[name].points, moves[name](literal)
            point, goal = points[literal], points.get(image)
            if goal is None or orbits[point] != orbits[goal]:
                return False
            if point != _CERTAIN and image != literal:
                changes_whole = meanings[point][1] is None and image[-1] != literal[-1]
                if changes_whole or permutation.setdefault(point, goal) != goal:
                    return False
        for point, goal in permutation.items():
            for name, literal in self._places.get(point, ()):
                if self.arrays[name].points.get(moves.get(name, tuple)(literal)) != goal:
                    return False
        return permutation.keys() == set(permutation.values()) and self._group.contains(permutation)

    def _find_orbits(self) -> dict[int, int]:
        images: dict[int, list[int]] = {}
        for generator in self._group.generators:
            for point, image in generator.items():
                images.setdefault(point, []).append(image)
        labels = {_CERTAIN: _CERTAIN}
        for start in range(len(self._group.points)):
            queue = [start]
            for point in queue:
                if point not in labels:
                    labels[point] = start
                    queue += images.get(point, ())
        return labels


def _array(output: Output, domain: list[int], model: Model, points: Points) -> Array:
    axes = [tuple(range(low, high + 1)) for low, high in output.index_sets or ()]
    cells: dict[Coordinates, Term] = {}
    for indices, term in zip(product(*axes), output.terms, strict=True):
        if isinstance(term, SetVar):
            cells.update(((*indices, element), term.members.get(element, 0)) for element in domain or term.members)
        elif isinstance(term, IntSet):
            cells.update(((*indices, element), int(element in term)) for element in domain or term)
        else:
            cells[indices] = term
    literals: dict[Coordinates, int] = {}
    for indices, term in cells.items():
        values = (model.domains[term.index] if isinstance(term, Var) else IntSet.span(term, term)) or IntSet()
        if not isinstance(term, Var) or values.size == 1:
            literals[(*indices, values.min)] = _CERTAIN
        elif term in points.listed:
            literals.update(((*indices, value), points.numbers[term, value]) for value in values)
        else:
            # Without a declared domain no pattern changes values, and one of them can stand for all.
            literals.update(
                ((*indices, value), points.numbers[term, None]) for value in (values if domain else [values.min])
            )
    return Array([*axes, tuple(domain)], literals)
