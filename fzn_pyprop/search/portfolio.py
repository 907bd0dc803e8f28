"""The search for one solution or for the best: which variants of the model have an engine, and for how long.

Breaking symmetries and dominances shortens proofs, but it can take away the very solutions that a heuristic is heading
for. So the leading engine, which has the model as written, goes on beside the one that breaks them, unless it meets
solutions in the order by which they are broken. Dominances that may cost more than they prune get a third engine,
on probation.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.scheduler import Scheduler
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.subsolvers import first_subsolvers, is_ready_for_more, later_subsolvers, post

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.dominance.detection import Dominances
    from fzn_pyprop.search.pursuit import Pursuit


class Portfolio:
    def __init__(self, shared: Shared) -> None:
        self.shared = shared
        self.scheduler = Scheduler(shared)
        self.scheduler.add(make(shared) for make in shared.options.subsolvers)
        self._pipeline = shared.pipeline
        self._parameters = shared.parameters
        self._role: Mapping[str, float] = {}
        self._others: dict[str, Instance] = {}
        """By purpose: "breaking", "probation", "lns" and "cases"."""
        self._in_first_burst: list[Instance] = []
        self._on_probation: Dominances | None = None
        self._pursuit: Pursuit | None = None
        self._may_start_lns = True
        self._may_split_cases = shared.is_free and shared.options.preprocess and not shared.options.essential_only
        for each in self._pipeline.passes:
            each.run_if_due(0)
        self.leader = self._post(self._pipeline.dominance.trusted)
        self._enlist(self.leader)

    def review(self) -> None:
        """Start and end what is due. It may take long, so the caller first deals with any new solution."""
        for instance in [each for each in self._in_first_burst if is_ready_for_more(each)]:
            self._in_first_burst.remove(instance)
            self.scheduler.add(later_subsolvers(instance))
        if self._may_start_lns and self.shared.solutions and self.leader not in self._in_first_burst:
            self._may_start_lns = False
            self._start_lns()
        if self._may_split_cases and self.leader.tries_value_by_value:
            self._may_split_cases = False
            self._start_cases()
        if "probation" in self._others:
            self._judge_probation()
        if not self._pursuit:
            self._run_passes()

    def take_role(self, role: Mapping[str, float]) -> None:
        """Go on as a free search with these weights, and with the seed that the options now have.

        Other workers may lack the variants that come later, so in those each worker does every kind of search.
        """
        self._role, self._may_start_lns = role, True
        self._retire("lns")
        if self._pursuit:
            self._retire("probation")
        for instance in (self.leader, *self._others.values()):
            self._dismiss(instance)
            instance.state.random.reseed(self.shared.options.seed)
            if self.shared.options.learning == "off":
                instance.loop.return_to_root()
            else:
                instance.loop.resume_learning()
            self._enlist(instance)

    def close(self) -> None:
        for instance in (self.leader, *self._others.values()):
            self._free(instance)

    def _post(self, dominances: Dominances | None, is_broken: bool = True) -> Instance:
        group = self._pipeline.symmetry.group if is_broken else None
        return post(self._pipeline.variant(self.shared.model, False, dominances, group), self.shared)

    def _enlist(self, instance: Instance) -> None:
        instance.role = self._role if instance is self.leader and instance.variant.broken_order == 1 else {}
        self.scheduler.add(first_subsolvers(instance, instance is self.leader))
        self._in_first_burst.append(instance)

    def _dismiss(self, instance: Instance) -> None:
        self.scheduler.drop(instance)
        self._in_first_burst = [each for each in self._in_first_burst if each is not instance]

    def _free(self, instance: Instance) -> None:
        self._dismiss(instance)
        self.shared.statistics.release(instance)

    def _retire(self, purpose: str) -> None:
        if instance := self._others.pop(purpose, None):
            self._free(instance)
        if purpose == "probation":
            self._pursuit = None
        if "breaking" not in self._others and not self._pursuit:
            self.leader.share = Share(1)

    def _install(self, purpose: str, instance: Instance) -> None:
        self._retire(purpose)
        self._others[purpose] = instance
        self._enlist(instance)

    def _replace_leader(self, instance: Instance) -> None:
        self._retire("lns")
        self._free(self.leader)
        instance.share, self.leader, self._may_start_lns = self.leader.share, instance, True
        self._enlist(instance)

    def _start_lns(self) -> None:
        shared, options = self.shared, self.shared.options
        if shared.is_free and options.learning != "off" and not options.essential_only and self._role.get("lns", 1):
            from fzn_pyprop.search.lns.subsolver import Lns

            lns = Lns(Instance(self.leader.variant, shared))
            lns.instance.role, self._others["lns"] = self._role, lns.instance
            self.scheduler.add([lns])
            if lns.is_done:
                self._retire("lns")

    def _start_cases(self) -> None:
        from fzn_pyprop.preprocess.case_split import split_cases
        from fzn_pyprop.search.subsolvers.annotated import AnnotatedSearch

        instance = Instance(Variant(split_cases(self.shared.model, self._parameters)), self.shared)
        instance.share, self._others["cases"] = Share(*self._parameters.cases_share), instance
        self.scheduler.add([AnnotatedSearch(instance)])

    def _run_passes(self) -> None:
        pipeline, work = self._pipeline, self.scheduler.work
        if pipeline.tabulation.run_if_due(work):
            self._start_anew()
        has_dominances = pipeline.dominance.run_if_due(work)
        # A search that starts anyway can break even a few symmetries, so a look that is near comes before it.
        has_symmetries = pipeline.symmetry.run_if_due(work * (2 if pipeline.dominance.doubtful else 1))
        if (has_symmetries and self._is_worth_breaking()) or has_dominances:
            self._start_breaking()
        if pipeline.dominance.doubtful:
            self._on_probation, pipeline.dominance.doubtful = pipeline.dominance.doubtful, None
            self._start_probation()

    def _start_anew(self) -> None:
        """Each engine gives way to one of the same model with its tables."""
        trusted = self._pipeline.dominance.trusted
        if breaking := self._others.get("breaking"):
            self._replace_leader(self._post(None, False))
            self._install("breaking", self._post(trusted, breaking.variant.broken_order > 1))
            self._yield_to_breaking()
        else:
            self._replace_leader(self._post(trusted, self.leader.variant.broken_order > 1))

    def _is_worth_breaking(self) -> bool:
        group, gain = self._pipeline.symmetry.group, self._parameters.least_symmetry_gain
        broken = max(each.variant.broken_order for each in (self.leader, *self._others.values()))
        # Only a proof gains, and a satisfaction problem may well need none.
        if group and group.order < broken * (gain**2 if self.shared.model.objective is None else gain):
            self.shared.log("they are too few to be worth a new search")
            return False
        return True

    def _start_breaking(self) -> None:
        from fzn_pyprop.preprocess.order import search_follows_order

        instance = self._post(self._pipeline.dominance.trusted)
        is_static = self.shared.options.symmetry in ("auto", "static") or not self._pipeline.symmetry.group
        if is_static and not self.shared.options.free and search_follows_order(self.shared.model):
            self._replace_leader(instance)
        else:
            self._install("breaking", instance)
            self._yield_to_breaking()

    def _yield_to_breaking(self) -> None:
        parameters, model = self._parameters, self.shared.model
        roams = self.shared.is_free or model.plan.lns
        least = parameters.least_unbroken_share_when_free if roams else parameters.least_unbroken_share
        first = least if model.objective is None else 1
        self.leader.share = Share(first, least, parameters.most_variant_share, parameters.unbroken_patience)

    def _start_probation(self) -> None:
        instance, parameters = self._post(self._on_probation), self._parameters
        self._install("probation", instance)
        instance.share = Share(
            parameters.probation_share, 0, parameters.most_variant_share, parameters.probation_patience
        )
        if self._pipeline.dominance.progress_is_comparable and "breaking" not in self._others:
            from fzn_pyprop.search.pursuit import Pursuit

            self._pursuit = Pursuit(instance, self.leader)

    def _judge_probation(self) -> None:
        instance, dominance = self._others["probation"], self._pipeline.dominance
        if self._pursuit:
            winner = self._pursuit.winner()
        else:
            winner = self.leader if instance.share.value < instance.share.first / 2 else None
        if winner is instance and self._on_probation:
            # It keeps its subsolver, which stands somewhere in its tree.
            self._others["probation"], self.leader = self.leader, instance
            dominance.trust(self._on_probation)
        elif winner:
            dominance.note_retirement()
        if winner:
            self._retire("probation")
