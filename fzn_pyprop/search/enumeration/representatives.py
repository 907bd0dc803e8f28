"""Exactly one solution of each class of the group that the hardest detection finds."""

from collections.abc import Hashable, Iterator

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.preprocess.pipeline import showing
from fzn_pyprop.preprocess.symmetry.orbits import acts_on
from fzn_pyprop.search.enumeration.distinct import Enumerate
from fzn_pyprop.search.enumeration.orbits import assignment_of, group_on
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.subsolvers import post


def representatives(model: Model, shared: Shared, report: list[Var], enumerate_: Enumerate) -> Iterator[list[int]]:
    """The classes are those of what is printed, if the group acts on that, and else of the model's own variables."""
    symmetry = shared.pipeline.symmetry
    symmetry.run_thoroughly()
    found, shown = symmetry.group, model.output_variables()
    group, compared = group_on(found, shown) if found and acts_on(found, shown) else None, shown
    if found and not group:
        group, compared = found, list(dict.fromkeys(shown + found.points.variables))
    variant = shared.pipeline.variant(showing(model, compared), True, group=found if symmetry.may_break else None)
    classes: set[Hashable] = set()
    printed: set[Hashable] = set()
    for values in enumerate_(post(variant, shared), compared + report):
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
