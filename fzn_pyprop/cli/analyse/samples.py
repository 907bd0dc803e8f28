"""One flattened instance of one relaxation: its arrays, its data and its group."""

import json
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from fzn_pyprop.cli.analyse.instances import Instance
from fzn_pyprop.cli.analyse.relaxations import MOST_VALUES, PROBE
from fzn_pyprop.cli.analyse.source import Source
from fzn_pyprop.cli.flattening import flatten
from fzn_pyprop.cli.symmetries import BUDGET
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Model, Output, SearchPlan, SetVar, Term, Var
from fzn_pyprop.preprocess.bounds import bound_variables
from fzn_pyprop.preprocess.symmetry.detection import detect
from fzn_pyprop.preprocess.symmetry.points import Permutation

Axis = tuple[str, int]
"""An array and one of its dimensions. The one after the last index is that of the values, or of a set's elements."""
Coordinates = tuple[int, ...]
Move = Callable[[Coordinates], Coordinates]
"""A permutation of an array's literals, each given by its coordinates on all axes."""
Probes = dict[tuple[str, str], list[int]]

_PROBED = re.compile(rf"^{PROBE} (\w+) (\[[-\d, ]*\]) (.+)$", re.M)


class Unusable(Exception):
    """The instance says nothing about any pattern."""


def flatten_text(text: str, source: Source, instance: Instance) -> tuple[Model, Probes]:
    """Raises Unusable, or ClickException with MiniZinc's message."""
    with TemporaryDirectory(prefix="pyprop-") as folder:
        path = Path(folder, "relaxed.mzn")
        path.write_text(text, encoding="utf-8")
        try:
            model, printed = flatten([str(path), *instance.files], instance.definitions)
        except click.ClickException as error:
            raise click.ClickException(
                re.sub(rf"{re.escape(str(path))}(:\d+)?", lambda _: source.file, error.message)
            ) from None
    model, _ = bound_variables(model)
    if "model inconsistency detected" in printed or not all(model.domains) or _is_plainly_false(model):
        raise Unusable("it is found unsatisfiable while flattening")
    return model, {(name, what): json.loads(numbers) for what, numbers, name in _PROBED.findall(printed)}


def _is_plainly_false(model: Model) -> bool:
    return any(each.kind == "bool_eq" and each.args == (0, 1) and each.control == 1 for each in model.constraints)


@dataclass
class Array:
    """A set variable is a row of Booleans along one more index, and a single variable has no index."""

    axes: list[tuple[int, ...]]
    cells: dict[Coordinates, Term]
    indices: int


class Sample:
    def __init__(self, source: Source, model: Model, probes: Probes, followers: Collection[str] = ()) -> None:
        """A symmetry may do anything to the `followers`. Raises Unusable."""
        model = model.copy()
        model.plan = SearchPlan()
        model.outputs = [output for output in model.outputs if output.name not in followers]
        for var in model.variables:
            var.introduced = True
        group = detect(model, BUDGET, assignments=True, thorough=True)
        if group is None:
            raise Unusable("it is too large for symmetry detection")
        self.probes = probes
        self.arrays = {
            output.name: _array(output, probes.get((output.name, "domain"), []), declared.is_set)
            for output in model.outputs
            if (declared := source.decisions.get(output.name)) and declared.is_plain
            if len(output.index_sets or ()) == declared.dimensions
        }
        self._group = group
        self._domains = {var: model.domains[var.index] or IntSet() for var in group.points.variables}
        self._orbits = self._find_orbits()

    def along(self, axis: Axis) -> tuple[int, ...]:
        return self.arrays[axis[0]].axes[axis[1]] if axis[0] in self.arrays else ()

    def admits(self, moves: Mapping[str, Move]) -> bool:
        """Whether the group has an element that moves these arrays so, and no other variable of its own."""
        permutation: Permutation = {}
        if not all(name in self.arrays and self._extend(permutation, name, move) for name, move in moves.items()):
            return False
        # MiniZinc gives variables that must be equal one name, so another array may hold some of the same.
        if not all(self._extend(permutation, name, lambda same: same) for name in self.arrays.keys() - moves.keys()):
            return False
        return permutation.keys() == set(permutation.values()) and self._group.contains(permutation)

    def _extend(self, permutation: Permutation, name: str, move: Move) -> bool:
        array, numbers, orbits = self.arrays[name], self._group.points.numbers, self._orbits
        has_values = array.indices < len(array.axes)
        for indices, term in array.cells.items():
            values = self._values(term)
            is_whole = (term, None) in numbers and values.size > 1
            for value in (values.min, values.max) if values.size > MOST_VALUES and is_whole else values:
                image = move((*indices, value)) if has_values else (*move(indices), value)
                target, target_value = array.cells.get(image[:-1]), image[-1]
                if target is None:
                    return False
                if values.size == 1:
                    if self._values(target) != IntSet.span(target_value, target_value):
                        return False
                    continue
                if not isinstance(term, Var) or not isinstance(target, Var) or (is_whole and target_value != value):
                    return False
                point = numbers[term, None if is_whole else value]
                goal = numbers.get((target, None if is_whole else target_value))
                if goal is None or orbits[point] != orbits[goal] or permutation.setdefault(point, goal) != goal:
                    return False
        return True

    def _values(self, term: Term) -> IntSet:
        return self._domains[term] if isinstance(term, Var) else IntSet.span(term, term)

    def _find_orbits(self) -> list[int]:
        """A label for each point, which refutes most candidates at their first literal."""
        labels = [-1] * len(self._group.points)
        for start in range(len(labels)):
            queue = [start]
            for point in queue:
                if labels[point] < 0:
                    labels[point] = start
                    queue += [each[point] for each in self._group.generators if point in each]
        return labels


def _array(output: Output, domain: list[int], is_set: bool) -> Array:
    axes = [tuple(range(low, high + 1)) for low, high in output.index_sets or ()]
    cells: dict[Coordinates, Term] = {}
    for indices, term in zip(product(*axes), output.terms, strict=True):
        if isinstance(term, SetVar):
            cells.update(((*indices, element), term.members.get(element, 0)) for element in domain)
        elif isinstance(term, IntSet):
            cells.update(((*indices, element), int(element in term)) for element in domain)
        else:
            cells[indices] = term
    return Array([*axes, tuple(domain)], cells, len(axes) + is_set)
