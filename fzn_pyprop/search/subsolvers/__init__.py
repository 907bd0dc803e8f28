"""Which subsolvers search an engine. A new one that works in an engine is named here, and nowhere else."""

from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.subsolver import Subsolver


def post(variant: Variant, shared: Shared) -> Instance:
    instance = Instance(variant, shared)
    if variant.dynamic_symmetries:
        from fzn_pyprop.search.symmetry import break_dynamically

        method = "ldsb" if shared.options.symmetry == "auto" else shared.options.symmetry
        with shared.pipeline.symmetry.timed():
            break_dynamically(instance, *variant.dynamic_symmetries, method, shared.options.nogoods)
    return instance


def first_subsolvers(instance: Instance, may_reconstruct: bool) -> list[Subsolver]:
    """Only one engine follows `relax_and_reconstruct`: the others have lost solutions, and are there for the proof."""
    plan = instance.shared.model.plan
    if instance.roams:
        from fzn_pyprop.search.subsolvers.free import free_searches

        subsolvers = free_searches(instance)
    else:
        from fzn_pyprop.search.subsolvers.annotated import AnnotatedSearch

        subsolvers = [AnnotatedSearch(instance)]
    if may_reconstruct and instance.optimising and plan.lns and not (plan.is_advice or instance.role):
        from fzn_pyprop.search.lns.annotated import RelaxAndReconstruct

        subsolvers.append(reconstruction := RelaxAndReconstruct(instance))
        if instance.roams:
            reconstruction.share = Share(*instance.parameters.asked_annotated_share)
    return subsolvers


def is_ready_for_more(instance: Instance) -> bool:
    """Most problems are easy, so the later subsolvers join only after a burst of search, and a solution."""
    parameters, size = instance.parameters, instance.size
    burst = parameters.work_before_later_subsolvers + parameters.work_per_constraint_before_later_subsolvers * size
    return instance.store.work > burst and instance.shared.cutoff is not None


def later_subsolvers(instance: Instance) -> list[Subsolver]:
    if not instance.roams or instance.options.learning == "off":
        return []
    from fzn_pyprop.search.subsolvers.cores import CoreGuidedSearch

    return [CoreGuidedSearch(instance)]
