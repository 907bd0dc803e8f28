"""What a model's unconditional constraints say of tasks, resources, routes and exclusions. Every solution obeys it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fzn_pyprop.model.linear import linear_rows
from fzn_pyprop.model.precedences import disjunctive_pairs
from fzn_pyprop.model.problem import Constraint, Model, Term, Var

Literal = tuple[Var, int]
"""The variable has the value."""


class Task(NamedTuple):
    """It runs from `start` up to, but not at, `start + duration`."""

    start: Term
    duration: Term


class Resource(NamedTuple):
    """At no time do the demands of the running tasks add up to more than the capacity.

    On a machine the capacity is 1, and a task's demand is whether it is present.
    """

    tasks: tuple[Task, ...]
    demands: tuple[Term, ...]
    capacity: Term
    constraints: tuple[Constraint, ...]


class Route(NamedTuple):
    """One cycle through the nodes, which count from `first`. If it `may_skip` a node, that is its own successor."""

    successors: tuple[Term, ...]
    first: int
    may_skip: bool
    constraint: Constraint


def resources(model: Model) -> list[Resource]:
    """Those of the global constraints, and a machine for each two tasks that Booleans keep apart."""
    found = []
    for constraint in _unconditional(model):
        kind, args = constraint.kind, constraint.args
        if kind == "fzn_cumulative":
            demands, capacity = args[2:]
        elif kind == "pyprop_disjunctive_strict_opt":
            demands, capacity = args[2], 1
        elif kind in ("fzn_disjunctive", "fzn_disjunctive_strict"):
            demands, capacity = (1,) * len(args[0]), 1
        else:
            continue
        if demands:
            found.append(Resource(tuple(map(Task, *args[:2])), demands, capacity, (constraint,)))
    for a, b, forwards, back in disjunctive_pairs(model.constraints, _Literals(model).number):
        pair = Task(a, -forwards.args[2]), Task(b, -back.args[2])
        found.append(Resource(pair, (1, 1), 1, (forwards, back)))
    return found


def tasks(model: Model) -> list[Task]:
    """Each that uses a resource, once."""
    return list(dict.fromkeys(task for resource in resources(model) for task in resource.tasks))


def options(model: Model) -> dict[Term, list[tuple[Term, Var]]]:
    """By start, the duration and the presence on each machine, for the tasks that have a choice of machines."""
    found = defaultdict(list)
    for resource in resources(model):
        for task, present in zip(resource.tasks, resource.demands, strict=True) if resource.capacity == 1 else ():
            if isinstance(present, Var):
                found[task.start].append((task.duration, present))
    return {start: choices for start, choices in found.items() if len(choices) > 1}


def routes(model: Model) -> list[Route]:
    return [
        Route(each.args[0], each.args[1], each.kind == "pyprop_subcircuit", each)
        for each in _unconditional(model)
        if each.kind in ("pyprop_circuit", "pyprop_subcircuit")
    ]


def packings(model: Model) -> list[list[tuple[Term, ...]]]:
    """Rectangles that do not overlap, each as x, y, its width and its height."""
    kinds = ("fzn_diffn", "fzn_diffn_nonstrict")
    return [list(zip(*each.args, strict=True)) for each in _unconditional(model) if each.kind in kinds]


def crowds(intervals: Sequence[tuple[int, int]]) -> Iterator[list[int]]:
    """The places of the intervals that share a point, for each such set that lies in no other. None may be empty."""
    edges = [(time, side == 0, place) for place, each in enumerate(intervals) for side, time in enumerate(each)]
    running: dict[int, None] = {}
    has_grown = False
    for _, begins, place in sorted(edges):
        if begins:
            running[place] = None
        else:
            if has_grown:
                yield list(running)
            del running[place]
        has_grown = begins


def at_most_ones(model: Model) -> list[list[Literal]]:
    """Sets of two or more literals that a row keeps from holding together. For values, see `all_differents`."""
    found = []
    for constraint, row in linear_rows(model):
        if constraint.control == 1 and row.relation != "!=":
            weights, bound = row.collected()
            found.append(_exclusive(model, weights, bound))
            if row.relation == "=":
                found.append(_exclusive(model, {var: -weight for var, weight in weights.items()}, -bound))
    return [literals for literals in found if len(literals) > 1]


def all_differents(model: Model) -> list[tuple[Term, ...]]:
    """Arrays whose terms take different values."""
    found = []
    for constraint in _unconditional(model):
        kind, args = constraint.kind, constraint.args
        if kind in ("fzn_all_different_int", "pyprop_circuit", "pyprop_subcircuit"):
            found.append(args[0])
        elif kind == "pyprop_inverse":
            found += [args[0], args[2]]
        elif kind == "int_ne":
            found.append(args)
        elif kind == "int_lin_ne" and args[2] == 0 and len(args[0]) == 2 and sum(args[0]) == 0:
            found.append(args[1])
    return found


class Disequalities:
    """Answers, for two variables, whether one of `all_differents` has both."""

    def __init__(self, model: Model) -> None:
        self._arrays: dict[Term, set[int]] = defaultdict(set)
        for number, terms in enumerate(all_differents(model)):
            for term in terms:
                if isinstance(term, Var):
                    self._arrays[term].add(number)

    def differ(self, x: Term, y: Term) -> bool:
        return x is not y and not self._arrays[x].isdisjoint(self._arrays[y])


def _unconditional(model: Model) -> list[Constraint]:
    return [constraint for constraint in model.constraints if constraint.control == 1]


def _exclusive(model: Model, weights: dict[Var, int], bound: int) -> list[Literal]:
    """In `sum <= bound`, the most two-valued variables of which no two can both add their greater amount."""
    steps = []
    for var, weight in weights.items():
        domain = model.domains[var.index]
        if not domain:
            return []
        least, most = (domain.min, domain.max) if weight > 0 else (domain.max, domain.min)
        bound -= weight * least
        if domain.size == 2:
            steps.append((weight * (most - least), (var, most)))
    steps.sort(key=lambda step: -step[0])
    count = 1
    while count < len(steps) and steps[count - 1][0] + steps[count][0] > bound:
        count += 1
    return [literal for _, literal in steps[:count]]


class _Literals:
    """Numbers Booleans so that one that is stated to be the negation of another has the opposite number."""

    def __init__(self, model: Model) -> None:
        self._negated = {
            each.args[1]: each.args[0] for each in _unconditional(model) if each.kind in ("bool_not", "bool_xor")
        }

    def number(self, term: Term) -> int:
        is_negated = isinstance(term, Var) and term in self._negated
        plain = self._negated[term] if is_negated else term
        return (2 * plain.index + 2 if isinstance(plain, Var) else plain) ^ is_negated
