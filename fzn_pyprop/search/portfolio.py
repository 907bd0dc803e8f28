"""The search for one solution or for the best: which variants of the model have an engine, and for how long.

The leading engine breaks the symmetries and dominances that the passes find. That shortens proofs, but it can take
away the very solutions that a heuristic is heading for. So neighbourhoods are searched in the model as written, and in
a long run without them an unbroken engine searches too. Dominances that may cost more than they prune are on probation.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from fzn_pyprop.parameters import Role
from fzn_pyprop.preprocess.deferred.protocol import NEVER
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search import joining
from fzn_pyprop.search.breaking import Breaking
from fzn_pyprop.search.caching import CachePolicy
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.scheduler import Scheduler
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.subsolvers import first_subsolvers, is_ready_for_more, later_subsolvers, post

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.addition import Addition
    from fzn_pyprop.search.local.subsolver import LocalSearch
    from fzn_pyprop.search.lp.engine import RelaxedEngine
    from fzn_pyprop.search.pursuit import Pursuit
    from fzn_pyprop.search.subsolvers.targets import Targets


class Portfolio:
    def __init__(self, shared: Shared) -> None:
        self.shared, self._pipeline, self._parameters = shared, shared.pipeline, shared.parameters
        self.scheduler = Scheduler(shared)
        self.scheduler.add(make(shared) for make in shared.options.subsolvers)
        self._role: Role = {}
        self.role_beside_annotations: Role = {}
        """The one that it takes when it no longer follows them alone."""
        self._is_only_prover = True
        """No other worker may have the breaking that it finds, so every kind of search is done with that here."""
        self._was_free = shared.options.free
        self._engines: dict[str, Instance] = {}
        """By purpose: "leader", "unbroken", "probation", "lns", "lp" and "cases"."""
        self._relaxed: RelaxedEngine | None = None
        self._in_first_burst: set[str] = set()
        self._pursuit: tuple[Pursuit, Addition] | None = None
        self.breaking = Breaking(shared)
        self._caching = CachePolicy(shared)
        self._plain: Variant | None = None
        """The variant that breaks nothing, once it has been made."""
        self._unbroken_due = NEVER
        options = shared.options
        self._may_split_cases = joining.may_add_searches(shared)
        self._pipeline.tabulation.run_if_due(0)
        self.breaking.run_passes(0)
        self._start_leader()
        if self._may_probe():
            self._probe()
        self._local: LocalSearch | None = None
        self._local_due = joining.local_search_due(self.leader)
        self._targets: Targets | None = None
        self._targets_due = joining.targets_due(self.leader)
        self._may_relax = joining.may_relax(options) and not self.leader.is_continuous
        self._may_leave_annotations = options.may_leave_annotations and not self.leader.is_continuous
        if self._may_relax and not joining.relaxation_due(self.leader):
            self._start_relaxation()

    @property
    def leader(self) -> Instance:
        return self._engines["leader"]

    def review(self) -> None:
        """Between slices: start and end what is due. It may take long, so the caller first reports any solution."""
        for purpose in [purpose for purpose, each in self._engines.items() if each.is_useless]:
            self._retire(purpose)
        is_past_first_stretch = self.scheduler.work >= self._parameters.work_of_annotations_alone
        if is_past_first_stretch and self._may_leave_annotations and not (self.shared.is_free or self._pursuit):
            self._leave_annotations()
        if self._relaxed:
            others = [each for each in self._engines.values() if each is not self._relaxed.instance]
            self._relaxed.review(others, self.scheduler.work)
        elif self._may_relax and self.scheduler.work >= joining.relaxation_due(self.leader):
            self._start_relaxation()
        for purpose in sorted(self._in_first_burst):
            if is_ready_for_more(self._engines[purpose]):
                self._in_first_burst.remove(purpose)
                self.scheduler.add(later_subsolvers(self._engines[purpose]))
        if "lns" not in self._engines and "leader" not in self._in_first_burst and self.shared.best:
            self._start_lns()
        if self.scheduler.work >= self._local_due and self.leader.roams:
            self._start_local()
        if self.scheduler.work >= self._targets_due and self.leader.roams:
            self._start_targets()
        if self._may_split_cases and self.leader.tries_value_by_value:
            self._start_cases()
        if self.scheduler.work >= self._unbroken_due:
            self._start_unbroken()
        for purpose in ("leader", "probation"):
            if purpose in self._engines:
                self._caching.review(self._engines[purpose], self.scheduler.work)
        if self._pursuit is None:
            self._run_passes()
        elif winner := self._pursuit[0].winner():
            self._end_pursuit(winner)

    def take_role(self, role: Role, is_only_prover: bool = True) -> None:
        """Go on as a free search with these weights, and with the seed that the options now have."""
        self._is_only_prover = is_only_prover
        self._role = {} if self.leader.is_continuous else role
        if self._local:
            self._local.role = self._role
        if self._pursuit:
            self._end_pursuit(self.leader)
        self._retire("lns")
        self._may_split_cases |= "cases" in self._engines
        self._retire("cases")
        self._may_relax |= "lp" in self._engines
        self._retire("lp")
        for purpose, instance in self._engines.items():
            instance.state.random.reseed(self.shared.options.seed)
            self._enlist_anew(purpose)

    def close(self) -> None:
        """A listing that follows keeps to the annotations."""
        self.shared.options.free = self._was_free
        if self._targets:
            self._targets.end_attempt()
        for purpose in list(self._engines):
            self._retire(purpose)

    def _leave_annotations(self) -> None:
        """Go on as a free search, with all that has been learned."""
        shared, engines = self.shared, self._engines
        shared.log("other searches now take turns with the annotations")
        shared.options.free, self._role = True, self.role_beside_annotations
        if shared.best:
            self._retire("unbroken")  # Neighbourhoods take its place.
        elif self.breaking.additions and "unbroken" not in engines:
            self._unbroken_due = self.scheduler.work
        if not self.leader.optimising:  # These two may have ended on a solution that they could not give.
            self._may_relax = "lp" not in engines and joining.may_relax(shared.options)
            self._may_split_cases = "cases" not in engines and joining.may_add_searches(shared)
        for purpose, instance in engines.items():
            instance.offers_solutions = True
            if purpose in ("leader", "unbroken"):
                self._enlist_anew(purpose)

    def _enlist_anew(self, purpose: str) -> None:
        """For free search."""
        instance = self._engines[purpose]
        self.scheduler.drop(instance)
        if not instance.store.learning:
            instance.learning_switch = None  # Learning has lost its trials.
        instance.loop.return_to_root()
        instance.store.learning = self.shared.options.learning != "off"
        instance.follows_solutions = instance.optimising
        self._enlist(purpose)

    def _plain_variant(self) -> Variant:
        self._plain = self._plain or self._pipeline.variant(self.shared.model)
        return self._plain

    def _start(self, purpose: str, variant: Variant) -> Instance:
        """In place of any engine with that purpose."""
        self._retire(purpose)
        instance = self._engines[purpose] = post(variant, self.shared)
        self._enlist(purpose)
        return instance

    def _start_leader(self, old: Instance | None = None) -> None:
        leader = self._start("leader", self.breaking.variant() if self.breaking else self._plain_variant())
        self._caching.equip(leader)
        # A dynamic method may not meet nogoods that rest on other breaking.
        has_broken = self.breaking.additions or self._caching.cache is not None or self.shared.options.workers > 1
        if old and not (self.breaking.dynamic_group and has_broken):
            self.shared.log(f"a new search takes over {leader.inherit(old)} nogoods")

    def _may_probe(self) -> bool:
        options, model = self.shared.options, self.leader.model
        if self.breaking or options.essential_only or not options.preprocess or options.learning == "off":
            return False
        size = len(model.variables) + len(model.constraints)
        return size >= self._parameters.smallest_model_to_probe and not model.has_floats

    def _probe(self) -> None:
        from fzn_pyprop.search.probing import probed_in_place

        if smaller := probed_in_place(self.leader):
            self._plain = smaller
            self._start_leader()

    def _start_unbroken(self) -> None:
        self._unbroken_due = NEVER
        if self._needs_unbroken():
            self._start("unbroken", self._plain_variant()).share = self._unbroken_share()

    def _needs_unbroken(self) -> bool:
        from fzn_pyprop.preprocess.order import search_follows_order

        if not self.breaking.additions or (self.leader.roams and "lns" in self._engines):
            return False
        return self.shared.options.free or not search_follows_order(self.shared.model)

    def _unbroken_share(self) -> Share:
        roams, parameters = self.shared.is_free or self.shared.model.plan.lns, self._parameters
        return Share(*(parameters.unbroken_share_when_free if roams else parameters.unbroken_share))

    def _enlist(self, purpose: str) -> None:
        instance = self._engines[purpose]
        instance.role = self._role if purpose in ("leader", "unbroken") else {}
        may_reconstruct = purpose == ("unbroken" if "unbroken" in self._engines else "leader")
        self.scheduler.add(first_subsolvers(instance, may_reconstruct))
        self._in_first_burst.add(purpose)

    def _retire(self, purpose: str) -> None:
        if instance := self._engines.pop(purpose, None):
            self._in_first_burst.discard(purpose)
            self._relaxed = None if purpose == "lp" else self._relaxed
            self.scheduler.drop(instance)
            self.shared.statistics.release(instance)

    def _end_pursuit(self, winner: Instance) -> None:
        """The winner keeps its subsolver, which stands somewhere in its tree."""
        assert self._pursuit
        self._pipeline.dominance.judge(winner is not self.leader)
        if winner is not self.leader:
            self.breaking.accept_doubtful(self._pursuit[1])
            self._engines["probation"], self._engines["leader"] = self.leader, winner
        winner.share, self._pursuit = Share(1), None
        self._retire("probation")

    def _start_lns(self) -> None:
        shared, options = self.shared, self.shared.options
        if self.leader.roams and options.learning != "off" and not options.essential_only and self._role.get("lns", 1):
            from fzn_pyprop.search.lns.subsolver import Lns

            instance = self._engines["lns"] = Instance(self._plain_variant(), shared)
            instance.role = self._role
            self.scheduler.add([lns := Lns(instance)])
            if lns.is_done:
                self._role = {**self._role, "lns": 0}
                self._retire("lns")

    def _start_local(self) -> None:
        """It reads a variant that is only simplified: the other passes help propagation, and hide definitions."""
        from fzn_pyprop.search.local.subsolver import LocalSearch

        if self._local is None:
            self._local = LocalSearch(self.shared, Variant(self._pipeline.simplified))
            self._local.role, self._local_due = self._role, self._local.due
        else:
            self._local_due = NEVER
            self.scheduler.add([self._local])

    def _start_targets(self) -> None:
        from fzn_pyprop.search.subsolvers.targets import Targets

        self._targets_due = NEVER
        if self._role.get("targets", 1):
            self._targets = Targets(self.shared, self._plain_variant())
            self.scheduler.add([self._targets])

    def _start_relaxation(self) -> None:
        from fzn_pyprop.search.lp.engine import RelaxedEngine
        from fzn_pyprop.search.probing import probed

        self._may_relax = False
        work = max(self._parameters.least_probing_work, self.scheduler.work // 2)
        variant = probed(self.breaking.variant() if self.breaking.additions else self.leader.variant, self.shared, work)
        relaxed = self._relaxed = RelaxedEngine(variant, self.shared)
        relaxed.instance.role = self._role
        self._engines["lp"] = relaxed.instance
        self.scheduler.add(relaxed.subsolvers)

    def _start_cases(self) -> None:
        from fzn_pyprop.search.subsolvers.cases import CaseSearch

        search, self._may_split_cases = CaseSearch(self.shared), False
        self._engines["cases"] = search.instance
        self.scheduler.add([search])

    def _run_passes(self) -> None:
        """They wait for the LP's first try, and for the most part count only the work that they could shorten."""
        pipeline, work, relaxed = self._pipeline, self.scheduler.work, self._relaxed
        if (relaxed and relaxed.is_on_trial) or self.leader.is_linear_programme or self._is_just_large():
            return
        work -= round(self._parameters.discount_of_lp_for_passes * relaxed.instance.store.work) if relaxed else 0
        if pipeline.tabulation.run_if_due(work):
            self._plain = None
            self._retire("lns")
            self._start_leader(self.leader)
            if unbroken := self._engines.get("unbroken"):
                self._start("unbroken", self._plain_variant()).share = unbroken.share
        was_plain, taken = not self.breaking, len(self.breaking.additions)
        if self.breaking.run_passes(work):
            self._break(self.breaking.additions[taken:], was_plain)
        if doubtful := self.breaking.doubtful_addition():
            from fzn_pyprop.search.pursuit import Pursuit

            self._pursuit = Pursuit(self._start("probation", self.breaking.variant(doubtful)), self.leader), doubtful

    def _is_just_large(self) -> bool:
        """Its work has gone into descending, not into failing, and no pass would shorten that."""
        parameters, leader = self._parameters, self.leader
        excess = leader.size - parameters.largest_model_for_early_passes
        return not self.breaking and leader.loop.failures * parameters.constraints_per_failure_before_passes < excess

    def _break(self, additions: list[Addition], was_plain: bool) -> None:
        """In the running engines if they can take it, which spares posting the model again."""
        leader, parameters, model = self.leader, self._parameters, self.shared.model
        if additions and "unbroken" not in self._engines:
            size = parameters.work_per_constraint_before_unbroken * len(model.constraints)
            is_at_once = model.plan.lns and not leader.roams
            self._unbroken_due = 0 if is_at_once else max(parameters.work_before_unbroken, size)
        if was_plain and self.scheduler.work >= self._unbroken_due and self._needs_unbroken():
            self._engines["unbroken"] = self._engines.pop("leader")
            if "leader" in self._in_first_burst:
                self._in_first_burst.add("unbroken")
            leader.share, self._unbroken_due = self._unbroken_share(), NEVER
            self._start_leader(leader)
        elif self.breaking.dynamic_group or not leader.can_take(additions):
            self._start_leader(leader)
        else:
            leader.take(additions)
        if self._is_only_prover:
            self.leader.role = {}
        if self._relaxed and additions:
            if self._relaxed.instance.can_take(additions):
                self._relaxed.instance.take(additions)
            elif model.is_written_with_floats:
                self._retire("lp")
                self._start_relaxation()
