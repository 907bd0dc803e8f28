"""The cheap tries: each goes down by one fixed rule, and gives up after a few failures."""

from collections.abc import Iterator

from fzn_pyprop.model.objective import cost_terms
from fzn_pyprop.model.problem import Term, Var
from fzn_pyprop.model.structure import options, packings, routes, tasks
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.integers import IntBrancher
from fzn_pyprop.search.first_solution.nearest import NearestSuccessor
from fzn_pyprop.search.instance import Instance

View = tuple[int, int]
_FEWEST_RECTANGLES = 50
"""Fewer are packed as soon by any search."""


def dives(instance: Instance, decisions: list[View]) -> Iterator[tuple[str, Brancher]]:
    """Each with its name, the most promising first. They are made at the root."""
    state, context, parameters = instance.state, instance.context, instance.parameters
    instance.store.work += parameters.work_of_reading_for_tries * len(instance.model.constraints)
    if route := _nearest_successor(instance):
        yield "nearest successor", route
    if corners := _corners(instance):
        yield "bottom left", IntBrancher(state, corners, "input_order", "indomain_min", [])
    starts = [task.start for task in tasks(instance.model) if isinstance(task.start, Var)]
    if starts and (choices := _choices(instance, set(starts))):
        yield "fastest machine", IntBrancher(state, choices, "input_order", "indomain_min", [])
    if starts:
        views = context.views_of(sorted(starts, key=context.ub))
        yield "most urgent task", IntBrancher(state, views, "input_order", "indomain_min", [])
        yield "earliest start", IntBrancher(state, views, "smallest", "indomain_min", [])
    weights = cost_terms(instance.model)[0] if instance.optimising else {}
    instance.store.work += 20 * len(weights)
    if subgraphs := _light_subgraphs(instance, weights):
        yield "light subgraphs", subgraphs
    if terms := instance.plan.cost_views(weights):
        yield "cheapest terms", IntBrancher(state, terms, "input_order", "indomain_min", [])
    yield "least values", IntBrancher(state, decisions, "input_order", "indomain_min", [])
    yield "greatest values", IntBrancher(state, decisions, "input_order", "indomain_max", [])


def _light_subgraphs(instance: Instance, cost: dict[Var, int]) -> Brancher | None:
    """If the cost has a sum over a connected subgraph."""
    if not (cost and instance.context.cache.subgraphs):
        return None
    from fzn_pyprop.propagators.graphs.bounds import guides

    if not (bounds := guides(instance.context, cost)):
        return None
    from fzn_pyprop.search.first_solution.lightest import LightSubgraphs

    return LightSubgraphs(bounds)


def _nearest_successor(instance: Instance) -> Brancher | None:
    """For the first circuit that visits every node and has lengths, which are looked up by successor."""
    context = instance.context
    circuits = [route for route in routes(instance.model) if not route.may_skip]
    lengths: dict[int, Term] = {}
    for constraint in instance.model.constraints if circuits else ():
        if constraint.kind == "array_int_element" and constraint.control == 1:
            index, _, length = constraint.args
            # By kernel variable, since the index may be the successor plus a constant.
            if isinstance(index, Var) and context.has_own_view(index) and not context.is_fixed(index):
                lengths.setdefault(context.view(index)[0], length)
    for route in circuits:
        successors = context.views_of([context.affine(each, 1, -route.first) for each in route.successors])
        if any(var in lengths for var, _ in successors):
            return NearestSuccessor(successors, context.views_of([lengths.get(var, 0) for var, _ in successors]))
    return None


def _corners(instance: Instance) -> list[View]:
    """Rectangle by rectangle, the largest first: its sizes, its place along the longer axis, and then the other."""
    context, terms = instance.context, list[Term]()
    for packing in [each for each in packings(instance.model) if len(each) >= _FEWEST_RECTANGLES]:
        spans = [max([context.ub(each[axis]) - context.lb(each[axis]) for each in packing]) for axis in (0, 1)]
        for x, y, width, height in sorted(packing, key=lambda each: -context.lb(each[2]) * context.lb(each[3])):
            terms += (width, height, x, y) if spans[0] > spans[1] else (width, height, y, x)
    return context.views_of(terms)


def _choices(instance: Instance, starts: set[Var]) -> list[View]:
    """Task by task, the earliest first: its absence from each machine, the fastest first, and then its start."""
    context, terms = instance.context, list[Term]()
    by_start = options(instance.model)
    for start in sorted(starts if by_start else (), key=lambda start: (context.lb(start), start.index)):
        ranked = sorted(by_start.get(start, ()), key=lambda option: context.lb(option[0]))
        terms += [*[context.affine(present, -1, 0) for _, present in ranked], start]
    return context.views_of(terms)
