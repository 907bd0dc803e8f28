"""A variable that bounds how far apart any two of some tasks lie is at least as long as they are, one after another."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations
from typing import Any

from fzn_pyprop.model.intset import INT_MAX
from fzn_pyprop.model.problem import Constraint, Model, Term, Var
from fzn_pyprop.model.structure import crowds, packings, resources

_WORK_PER_GAP = 50

Gaps = dict[tuple[Term, Term], int]
"""For two starts, the `c` of `later - earlier + c <= span`."""


def with_least_spans(model: Model) -> Model:
    """A model with the same solutions."""
    spans = {span: gaps for span, gaps in _gaps(model).items() if len(gaps) >= 6}
    if not spans:
        return model
    spans_of = defaultdict(list)
    for span, gaps in spans.items():
        for start in {later for later, _ in gaps}:
            spans_of[start].append(span)
    least: dict[Var, int] = {}
    work = _WORK_PER_GAP * sum(map(len, spans.values()))
    for machine in _machines(model):
        groups: dict[Var, dict[Term, int]] = defaultdict(dict)
        for start, length in machine:
            for span in spans_of.get(start, ()):
                groups[span][start] = length
        for span, lengths in groups.items():
            work -= len(lengths) ** 2
            bound = _least_span(lengths, spans[span])
            if bound is not None:
                least[span] = max(least.get(span, bound), bound)
        if work < 0:
            break
    bounds = [Constraint("int_le", (min(bound, INT_MAX), span)) for span, bound in least.items() if bound > 0]
    if not bounds:
        return model
    result = model.copy()
    result.constraints += bounds
    return result


def _least_span(lengths: dict[Term, int], gaps: Gaps) -> int | None:
    """Whichever task is last, it starts the length of all the others after the first."""
    pairs = list(permutations(lengths, 2))
    if not pairs or not all(pair in gaps for pair in pairs):
        return None
    return sum(lengths.values()) + min([gaps[pair] - lengths[pair[0]] for pair in pairs])


def _gaps(model: Model) -> dict[Var, Gaps]:
    """By span. A row cannot tell that from the earlier start, so it counts both ways."""
    found: dict[Var, Gaps] = defaultdict(dict)
    for each in model.constraints:
        if each.kind == "int_lin_le" and each.control == 1 and len(each.args[0]) == 3:
            weights, terms, limit = each.args
            if sorted(weights) == [-1, -1, 1]:
                place = weights.index(1)
                for earlier, span in permutations(terms[:place] + terms[place + 1 :]):
                    if type(span) is Var:
                        found[span][terms[place], earlier] = -limit
    return found


def _machines(model: Model) -> Iterator[list[tuple[Term, int]]]:
    """The starts and constant, positive lengths of tasks that run one at a time."""
    for tasks, demands, capacity, _ in resources(model):
        if capacity == 1 and len(tasks) > 2:
            present = [task for task, demand in zip(tasks, demands, strict=True) if demand == 1]
            yield [(start, length) for start, length in present if isinstance(length, int) and length > 0]
    for packing in packings(model):
        solid = [each for each in packing if all(isinstance(size, int) and size > 0 for size in each[2:])]
        for axis in (0, 1):
            placed: list[Any] = [each for each in solid if isinstance(each[axis], int)]
            for crowd in crowds([(each[axis], each[axis] + each[2 + axis]) for each in placed]):
                yield [(placed[index][1 - axis], placed[index][3 - axis]) for index in crowd]
