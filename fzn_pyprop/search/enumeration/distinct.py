"""One solution for each assignment of the outputs that an engine has."""

from collections.abc import Callable, Iterator

from fzn_pyprop.model.problem import Restart, Var
from fzn_pyprop.search.cdcl.loop import FOUND
from fzn_pyprop.search.cdcl.restarts import UNLIMITED
from fzn_pyprop.search.enumeration.cursor import Cursor
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.scheduler import Scheduler
from fzn_pyprop.search.subsolvers import first_subsolvers
from fzn_pyprop.search.subsolvers.tree_search import TreeSearch

Rows = Iterator[list[int] | None]
"""The values of some variables in each solution, and None at frequent pauses."""
Enumerate = Callable[[Instance, list[Var]], Rows]


def distinct_solutions(instance: Instance, report: list[Var], cursor: Cursor | None = None) -> Rows:
    return rows(instance, instance.reader(report), cursor or cursor_for(instance), _steps(instance))


def cursor_for(instance: Instance, *more_outputs: tuple[int, int]) -> Cursor:
    outputs = instance.context.views_of(instance.model.output_variables())
    return Cursor(instance.loop, [*outputs, *more_outputs], instance.roams)


def rows(instance: Instance, read: Callable[[], list[int]], cursor: Cursor, steps: Iterator[bool]) -> Rows:
    """`steps` says when the engine stands at a solution. At each yield it has moved on from that."""
    loop, parameters = instance.loop, instance.parameters
    streak, work = parameters.longest_streak, parameters.work_in_a_streak
    for found in steps:
        instance.shared.on_pause()
        if not found:
            yield None
            continue
        loop.sample_work = UNLIMITED
        for left in reversed(range(streak)):
            values = read()
            yield values if cursor.move_on() else None
            if not left or loop.run(1, work) != FOUND:
                break


def tree_search(instance: Instance, stated: Restart | None) -> TreeSearch:
    """From the first solution on the tree has a floor, above which only a single search can work."""
    if not instance.roams:
        return TreeSearch(instance, instance.plan.annotated + instance.plan.completion, stated, True)
    from fzn_pyprop.search.subsolvers.free import vsids_branchers

    restart = Restart("luby", instance.parameters.luby_unit) if instance.store.learning else None
    return TreeSearch(instance, vsids_branchers(instance), restart, False)


def steps_of(instance: Instance, search: TreeSearch) -> Iterator[bool]:
    switch = instance.learning_switch
    while not instance.loop.exhausted:
        found = search.attempt(instance.parameters.slice)
        if found and not instance.store.learning:
            search.stop_restarting()  # Each restart would now add clauses that can never be deleted.
        elif not found and switch and switch.favour_plain_search and not instance.roams:
            switch.wins = 0
            instance.loop.stop_learning(0)
        yield found


def _steps(instance: Instance) -> Iterator[bool]:
    if instance.roams:
        scheduler = Scheduler(instance.shared)
        scheduler.add(first_subsolvers(instance, True))
        while not (instance.stands_at_solution or instance.loop.exhausted):
            scheduler.step()
            yield instance.stands_at_solution
    yield from steps_of(instance, tree_search(instance, instance.model.plan.restart))
