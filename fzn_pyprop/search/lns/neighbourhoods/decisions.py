"""Which variables make up a solution.

A search annotation often names variables that others determine, such as a route's predecessors and arrival times.
Keeping those would undo the freeing of the others.
"""

from collections import defaultdict

from fzn_pyprop.model.checker import occurrences
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns.neighbourhoods.items import Items
from fzn_pyprop.search.lns.subproblem import Subproblems

Views = list[tuple[int, int]]

_MOST_GROUPS = 8
"""Each costs a propagation or two of the whole model."""
_MOST_LEFT_OPEN = 0.1
"""Of a group that counts as determined."""


def open_views(instance: Instance, views: Views) -> Views:
    """One for each variable that the root has not fixed."""
    distinct: dict[int, tuple[int, int]] = {}
    for x in views:
        distinct.setdefault(x[0] >> 1, x)
    return [x for x in distinct.values() if width(instance, x)]


def width(instance: Instance, x: tuple[int, int]) -> int:
    """Between its bounds at the root."""
    return -instance.loop.root_lb((x[0], 0)) - instance.loop.root_lb((x[0] ^ 1, 0))


def decision_sets(instance: Instance, cost_terms: Views) -> list[Views]:
    """The annotation's variables; those that no others determine; these without times and costs; their first array."""
    named = open_views(instance, instance.plan.decision_views())
    groups = _groups(instance, named)
    essential = _essential(instance, groups) if len(groups) > 1 else groups
    costs = {var >> 1 for var, _ in cost_terms}
    plain = [group for group in essential if not _is_wide(instance, group)]
    plain = [group for group in plain if not costs.issuperset(var >> 1 for var, _ in group)]
    found = [named]
    for chosen in (essential, plain, essential[:1]):
        views = [x for group in chosen for x in group]
        if len(views) > 3 and not any(_are_same(views, other) for other in found):
            found.append(views)
    return [views for views in found if len(views) > 1]


def _are_same(views: Views, others: Views) -> bool:
    return {x[0] >> 1 for x in views} == {x[0] >> 1 for x in others}


def _groups(instance: Instance, named: Views) -> list[Views]:
    """The named variables by the array or else the annotation that holds them, and then the other printed arrays."""
    model, context, hidden = instance.model, instance.context, instance.variant.hidden

    def views_of(terms: object) -> Views:
        usable = [var for var in occurrences((terms,)) if not (var.is_float or var.index in hidden)]
        return context.views_of([var for var in usable if var is not model.objective and context.has_free_view(var)])

    printed = [views_of(output.terms) for output in model.outputs if output.index_sets is not None]
    holders = printed + [views_of(rule.variables) for rule in model.plan.branchings]
    holder_of = {x[0] >> 1: number for number in reversed(range(len(holders))) for x in holders[number]}
    groups: dict[int, Views] = defaultdict(list)
    for x in open_views(instance, named + [x for views in printed for x in views]):
        groups[holder_of.get(x[0] >> 1, -1)].append(x)
    found = list(groups.values())
    if len(found) > _MOST_GROUPS:
        least = sorted(map(len, found))[-_MOST_GROUPS]
        large = [group for group in found if len(group) > least or group is found[0]]
        found = [*large, [x for group in found[1:] if len(group) <= least for x in group]]
    return found


def _essential(instance: Instance, groups: list[Views]) -> list[Views]:
    """Without those that the earlier ones determine, and then without those that all the rest do."""
    subproblems, kept = Subproblems(instance.loop), []
    for group in groups:
        if not _is_determined(instance, group):
            kept.append(group)
            if not _fix(instance, subproblems, group):
                kept = groups
                break
    while subproblems.depth:
        subproblems.leave()
    for group in kept[-2::-1]:
        others = [each for each in kept if each is not group]
        if _fix(instance, subproblems, [x for each in others for x in each]) and _is_determined(instance, group):
            kept = others
        subproblems.leave()
    return kept


def _items(instance: Instance, views: Views) -> Items:
    return Items(instance.store, instance.state, [[x] for x in views])


def _is_determined(instance: Instance, group: Views) -> bool:
    return _items(instance, group).gather() <= _MOST_LEFT_OPEN * len(group)


def _fix(instance: Instance, subproblems: Subproblems, views: Views) -> bool:
    items, kept = _items(instance, views), Assumptions()
    items.gather()
    items.keep(kept, 0)
    subproblems.enter(kept)
    return subproblems.settle()


def _is_wide(instance: Instance, group: Views) -> bool:
    """It has many more values than variables."""
    widths = sorted(width(instance, x) for x in group)
    return widths[len(widths) // 2] > max(30, 2 * len(group))
