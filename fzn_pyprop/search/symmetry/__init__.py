"""Break symmetries during search; see docs/dynamic-symmetry.md."""

from collections.abc import Sequence

from fzn_pyprop.preprocess.symmetry.group import Group
from fzn_pyprop.preprocess.symmetry.points import Permutation, Points
from fzn_pyprop.preprocess.symmetry.structure import Family, Structure, swap
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.symmetry.action import Action
from fzn_pyprop.search.symmetry.choice import choose
from fzn_pyprop.search.symmetry.ldsb import Ldsb
from fzn_pyprop.search.symmetry.learned import LearnedImages
from fzn_pyprop.search.symmetry.nogoods import Gac, Gwic, Wnc

_PROPAGATORS = {"gac": Gac, "wnc": Wnc, "gwic": Gwic}


def break_dynamically(job: Job, group: Group, structure: Structure, method: str, nogoods: str) -> None:
    """At the root of a job whose model has all the group's symmetries, and so no static breaking.

    Satisfiability and the optimum stay, and enumeration reaches at least one solution of each class.
    """
    if not group.generators:
        return
    permutations = choose(group, structure, method)
    if method == "ldsb":
        irregular = min(len(structure.irregular), len(permutations))
        post_ldsb(job, group.points, structure.families, permutations[:irregular], permutations[irregular:])
    else:
        post_sbds(job, group.points, permutations, method == "lresbds", nogoods)


def post_sbds(job: Job, points: Points, permutations: Sequence[Permutation], recursive: bool, nogoods: str) -> None:
    """With exactly these symmetries. When `recursive`, it is LReSBDS."""
    if usable := _Usable(job, points).among(permutations):
        action = _action(job, points, usable)
        job.engine.add(_PROPAGATORS[nogoods](job.tree, action, recursive))
        _use_learned_images(job, action)


def post_ldsb(
    job: Job, points: Points, families: list[Family], irregular: list[Permutation], swaps: list[Permutation]
) -> None:
    """The `swaps` serve only for the images of learned nogoods."""
    usable = _Usable(job, points)
    irregular = usable.among(irregular)
    action = _action(job, points, irregular + usable.among(swaps))
    action.seat([family for family in families if all(usable.admits(swap(family[0], row)) for row in family[1:])])
    job.engine.add(Ldsb(job.tree, action, len(irregular)))
    _use_learned_images(job, action)


class _Usable:
    """Enumeration passes over solutions that print alike, so a symmetry must then keep printed variables printed."""

    def __init__(self, job: Job, points: Points) -> None:
        shown = set(job.model.output_variables() if job.enumerating else points.variables)
        self._hidden = {point for point, (var, _) in enumerate(points.meanings) if var not in shown}

    def admits(self, permutation: Permutation) -> bool:
        hidden = self._hidden
        return not hidden or all((point in hidden) == (image in hidden) for point, image in permutation.items())

    def among(self, permutations: Sequence[Permutation]) -> list[Permutation]:
        return [permutation for permutation in permutations if self.admits(permutation)]


def _action(job: Job, points: Points, permutations: list[Permutation]) -> Action:
    context, action = job.context, Action(job.store)
    for var in points.variables:
        values = points.listed.get(var)
        literals = None if values is None else [(value, context.equals(var, value)) for value in values]
        action.add_variable(context.view(var), literals)
    # Every symmetry keeps the cost, so that is a point too, which none moves.
    action.add_variable(job.cost, None)
    action.tabulate(permutations)
    return action


def _use_learned_images(job: Job, action: Action) -> None:
    if job.options.learning != "off":
        job.engine.add(LearnedImages(job.tree, action))
