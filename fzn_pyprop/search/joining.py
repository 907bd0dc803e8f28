"""Whether the later subsolvers may join a search, and after how much work."""

from fzn_pyprop.options import Options
from fzn_pyprop.preprocess.deferred.protocol import NEVER
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.shared import Shared


def may_relax(options: Options) -> bool:
    """Unasked, it leaves plain search and a search without preprocessing exactly as they were asked for."""
    is_wanted = options.relaxation == "auto" and options.preprocess and options.learning != "off"
    return (is_wanted or options.relaxation == "on") and not options.essential_only


def may_add_searches(shared: Shared) -> bool:
    """Such as know nothing of floats: by cases, by moves or by targets."""
    return shared.options.preprocess and not shared.options.essential_only and not shared.model.has_floats


def relaxation_due(leader: Instance) -> int:
    parameters, size = leader.parameters, leader.size
    due = max(parameters.work_before_relaxation, parameters.work_per_constraint_before_relaxation * size)
    if leader.shared.model.has_floats:
        due = min(due, parameters.work_before_float_relaxation)
    if leader.options.relaxation == "on":
        return 0
    return due if leader.optimising else due * parameters.relaxation_delay_without_objective


def local_search_due(leader: Instance) -> int:
    if not may_add_searches(leader.shared):
        return NEVER
    parameters, size = leader.parameters, leader.size
    return parameters.work_before_local_search + parameters.work_per_constraint_before_local_search * size


def targets_due(leader: Instance) -> int:
    if not (may_add_searches(leader.shared) and leader.optimising) or leader.options.learning == "off":
        return NEVER
    parameters, size = leader.parameters, leader.size
    return parameters.work_before_targets + parameters.work_per_constraint_before_targets * size
