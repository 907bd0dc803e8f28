"""Break symmetries during search; see docs/dynamic-symmetry.md."""

from collections.abc import Sequence

from fzn_pyprop.preprocess.symmetry.group import Group
from fzn_pyprop.preprocess.symmetry.points import Permutation, Points
from fzn_pyprop.preprocess.symmetry.structure import Family, Structure, swap
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.symmetry.action import Action
from fzn_pyprop.search.symmetry.choice import choose
from fzn_pyprop.search.symmetry.ldsb import Ldsb
from fzn_pyprop.search.symmetry.learned import LearnedImages
from fzn_pyprop.search.symmetry.nogoods import Gac, Gwic, Wnc

_PROPAGATORS = {"gac": Gac, "wnc": Wnc, "gwic": Gwic}


def break_dynamically(instance: Instance, group: Group, structure: Structure, method: str, nogoods: str) -> None:
    """At the root of an engine whose model has all the group's symmetries, and so no static breaking.

    Satisfiability and the optimum stay, and enumeration reaches at least one solution of each class.
    """
    if not group.generators:
        return
    permutations = choose(group, structure, method)
    if method == "ldsb":
        irregular = min(len(structure.irregular), len(permutations))
        post_ldsb(instance, group.points, structure.families, permutations[:irregular], permutations[irregular:])
    else:
        post_sbds(instance, group.points, permutations, method == "lresbds", nogoods)


def post_sbds(
    instance: Instance, points: Points, permutations: Sequence[Permutation], recursive: bool, nogoods: str
) -> None:
    """With exactly these symmetries. When `recursive`, it is LReSBDS."""
    if usable := _Usable(instance, points).among(permutations):
        action = _action(instance, points, usable)
        instance.engine.add(_PROPAGATORS[nogoods](instance.loop, action, recursive))
        _use_learned_images(instance, action)


def post_ldsb(
    instance: Instance, points: Points, families: list[Family], irregular: list[Permutation], swaps: list[Permutation]
) -> None:
    """The `swaps` serve only for the images of learned nogoods."""
    usable = _Usable(instance, points)
    irregular = usable.among(irregular)
    action = _action(instance, points, irregular + usable.among(swaps))
    action.seat([family for family in families if all(usable.admits(swap(family[0], row)) for row in family[1:])])
    instance.engine.add(Ldsb(instance.loop, action, len(irregular)))
    _use_learned_images(instance, action)


class _Usable:
    """Enumeration passes over solutions that print alike, so a symmetry must then keep printed variables printed."""

    def __init__(self, instance: Instance, points: Points) -> None:
        shown = set(instance.model.output_variables() if instance.enumerating else points.variables)
        self._hidden = {point for point, (var, _) in enumerate(points.meanings) if var not in shown}

    def admits(self, permutation: Permutation) -> bool:
        hidden = self._hidden
        return not hidden or all((point in hidden) == (image in hidden) for point, image in permutation.items())

    def among(self, permutations: Sequence[Permutation]) -> list[Permutation]:
        return [permutation for permutation in permutations if self.admits(permutation)]


def _action(instance: Instance, points: Points, permutations: list[Permutation]) -> Action:
    context, action = instance.context, Action(instance.store)
    for var in points.variables:
        values = points.listed.get(var)
        literals = None if values is None else [(value, context.equals(var, value)) for value in values]
        action.add_variable(context.view(var), literals)
    # Every symmetry keeps the cost, so that is a point too, which none moves.
    action.add_variable(instance.cost, None)
    action.tabulate(permutations)
    return action


def _use_learned_images(instance: Instance, action: Action) -> None:
    if instance.options.learning != "off":
        instance.engine.add(LearnedImages(instance.loop, action))
