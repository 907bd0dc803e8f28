"""Exactly one solution of each class of the group that the hardest detection finds."""

from collections.abc import Hashable, Iterator

from fzn_pyprop.model.problem import Model
from fzn_pyprop.preprocess.order import Order
from fzn_pyprop.preprocess.symmetry.orbits import acts_on
from fzn_pyprop.search.breaking import Breaking
from fzn_pyprop.search.classes import assignment_of, group_on
from fzn_pyprop.search.contender import Contender, showing
from fzn_pyprop.search.workshop import Workshop


def representatives(model: Model, workshop: Workshop) -> Iterator[list[int]]:
    """The classes are those of what is printed, if the group acts on that, and else of the model's own variables."""
    lookout = workshop.lookout
    lookout.look_hard()
    found, shown = lookout.group, model.output_variables()
    group, compared = group_on(found, shown) if found and acts_on(found, shown) else None, shown
    if found and not group:
        group, compared = found, list(dict.fromkeys(shown + found.points.variables))
    breaking = Breaking(lookout, found, Order(model)) if found and lookout.may_break else None
    contender = Contender(
        showing(model, compared),
        lookout.options,
        lambda posted, enumerating: workshop.start(posted, enumerating, compared + workshop.report),
        True,
        breaking,
        workshop.tabulator.apply,
    )
    classes: set[Hashable] = set()
    printed: set[Hashable] = set()
    for values in workshop.distinct_solutions(contender):
        if values is None:
            continue
        if group and not _is_new(group.canonical(assignment_of(group, compared, values)), classes):
            continue
        if len(compared) == len(shown) or _is_new(tuple(values[: len(shown)]), printed):
            yield values[len(compared) :]


def _is_new(key: Hashable, seen: set[Hashable]) -> bool:
    known = len(seen)
    seen.add(key)
    return len(seen) > known
