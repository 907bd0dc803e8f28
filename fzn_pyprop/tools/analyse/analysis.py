"""Flattens every submodel of the model on every instance, and gathers the patterns that each adds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from fzn_pyprop.model.checker import occurrences
from fzn_pyprop.model.problem import Model
from fzn_pyprop.preprocess.dominance.core import dropped_definitions, satisfaction_core
from fzn_pyprop.preprocess.order import Order
from fzn_pyprop.tools.analyse.guards import guard_by_proof
from fzn_pyprop.tools.analyse.instances import Instance
from fzn_pyprop.tools.analyse.lifting import holds_in_all, lift
from fzn_pyprop.tools.analyse.patterns import Pattern, Swap, without_rule
from fzn_pyprop.tools.analyse.proof.prover import Obstacle, Proof, prove
from fzn_pyprop.tools.analyse.rules import ALL, Classes
from fzn_pyprop.tools.analyse.samples import Probes, Sample, Unusable, flatten_text
from fzn_pyprop.tools.analyse.source import Source
from fzn_pyprop.tools.analyse.submodels import WHOLE, Submodel, probing_text, submodel_text, submodels
from fzn_pyprop.tools.errors import ToolError
from fzn_pyprop.tools.minizinc import flatten

_SUBMODEL_BUDGET = 300_000_000
"""Less than for the whole model: variables that a submodel leaves free can give it a vast and useless group."""


@dataclass(eq=False)
class Finding:
    submodel: Submodel
    pattern: Pattern
    followers: frozenset[str]
    """The decisions that may change too, in a way that no pattern describes."""
    classes: dict[str, Classes]
    """For each instance, the values that a swap of only some values applies to."""
    proof: Proof
    checks: dict[str, str] = field(default_factory=dict)
    """For each further instance: "confirmed", "refuted" or "undecided"."""
    left_out: str | None = None
    """Why no constraint was written for it."""


class Analysis:
    def __init__(self, source: Source, step: Callable[[], None]) -> None:
        """`step` is called once for each instance, checked ones too, and each submodel."""
        self.source = source
        self.instances: list[Instance] = []
        self.submodels = submodels(source)
        self.findings: list[Finding] = []
        self.unusable: dict[str, str] = {}
        """The instances that were left out, each with the reason."""
        self.failures: dict[Submodel, str] = {}
        self.order: dict[str, bool] = {}
        """The decisions as the search takes them, each with whether it tries large values first."""
        self._step = step
        self._derived = set(source.decisions) & source.reach(source.objective)

    def run(self, instances: Sequence[Instance]) -> None:
        """Raises ToolError."""
        flats, whole = [], []
        for instance in instances:
            try:
                model, probes = self._flatten(WHOLE, instance)
                self._refuse_experimental_search(model)
                self._note_search_and_definitions(model)
                whole.append(Sample(self.source, model, probes))
                flats.append((model, probes))
                self.instances.append(instance)
            except Unusable as reason:
                self.unusable[instance.name] = str(reason)
            self._step()
        if not whole:
            name, why = next(iter(self.unusable.items()))
            raise ToolError(f"{self.source.file}: no instance can be used; with {name}, {why}")
        self._add(WHOLE, whole, lift(whole))
        self._add_for_leading_array(flats)
        stricter = [whole]
        ignores_breaking = all(probes.get(("breaking", "ignored")) == [1] for _, probes in flats)
        for submodel in self.submodels[1:]:
            if ignores_breaking and submodel.is_without_own_breaking:
                for _ in instances:
                    self._step()
                continue
            samples = self._samples(submodel, len(instances))
            found = lift(samples) if samples else []
            self._add(submodel, samples, [each for each in found if not any(holds_in_all(each, s) for s in stricter)])
            if samples and submodel.without_item is None:
                stricter.append(samples)
        self._drop_idle_proofs()

    def _drop_idle_proofs(self) -> None:
        """A proof whose conditions no instance meets does not explain the pattern that they all have."""
        idle = [each for each in self.findings if each.proof.conditions]
        for instance in self.instances:
            verdicts = self._meets(instance, idle)
            idle = [each for each, is_met in zip(idle, verdicts, strict=True) if not is_met]
        for finding in idle:
            reason = "its proof needs a condition that none of the instances meets"
            finding.proof = Proof((), Obstacle(finding.proof.items[-1], reason))

    def _meets(self, instance: Instance, findings: list[Finding]) -> list[bool]:
        tests = [guard_by_proof(self.source, each.proof).is_ever_met(self.source, each.pattern) for each in findings]
        try:
            probes = flatten_text(probing_text(self.source, tests), self.source, instance)[1] if tests else {}
        except (ToolError, Unusable):
            return [len(findings) > 1 and self._meets(instance, [each])[0] for each in findings]
        return [probes.get((str(number), "met")) == [1] for number in range(len(tests))]

    def check(self, instance: Instance) -> None:
        """Raises ToolError if the model does not compile with this data."""
        for submodel in self.submodels:
            findings = [each for each in self.findings if each.submodel == submodel]
            try:
                if findings or submodel == WHOLE:
                    flat = self._flatten(submodel, instance)
                    samples = {key: Sample(self.source, *flat, key) for key in {each.followers for each in findings}}
                for finding in findings:
                    holds = finding.pattern.holds(samples[finding.followers])
                    finding.checks[instance.name] = "confirmed" if holds else "refuted"
            except Unusable:
                for finding in findings:
                    finding.checks[instance.name] = "undecided"
            self._step()

    def _flatten(self, submodel: Submodel, instance: Instance) -> tuple[Model, Probes]:
        try:
            model, probes = flatten_text(submodel_text(self.source, submodel), self.source, instance)
        except ToolError as error:
            if submodel != WHOLE:
                raise Unusable(f"it does not compile: {error}") from None
            try:
                # The user's own files give the message its true place.
                flatten([self.source.file, *instance.files], instance.definitions, minizinc=self.source.minizinc)
            except ToolError as original:
                error = original
            else:
                error = ToolError(f"{error} (MiniZinc accepts the model, but not what `pyprop analyse` made of it)")
            is_named = instance.files or instance.definitions
            raise ToolError(str(error) + (f" (with {instance.name})" if is_named else "")) from None
        if submodel.without_objective and self._derived and _defined_outputs(model, any) <= self._derived:
            model = satisfaction_core(model)
        return model, probes

    def _samples(self, submodel: Submodel, steps: int) -> list[Sample]:
        samples = []
        for number in range(steps):
            if number < len(self.instances) and submodel not in self.failures:
                try:
                    flat = self._flatten(submodel, self.instances[number])
                    samples.append(Sample(self.source, *flat, self._derived, _SUBMODEL_BUDGET))
                except Unusable as reason:
                    self.failures[submodel] = f"with {self.instances[number].name}, {reason}"
            self._step()
        return [] if submodel in self.failures else samples

    def _refuse_experimental_search(self, model: Model) -> None:
        """A proof knows nothing of either, so a pattern could be proved that loses the best solution."""
        if model.on_restart or model.later_goals or (model.objective is not None and self.source.objective is None):
            used = "on_restart" if model.on_restart else "goal_hierarchy"
            raise ToolError(f"{self.source.file}: a model with {used} cannot be analysed; try `pyprop symmetries`")

    def _note_search_and_definitions(self, model: Model) -> None:
        if self._derived:
            self._derived &= _defined_outputs(model, all)
        order = Order(model)
        firsts = {
            output.name: min(variables, key=order.ranks.__getitem__)
            for output in model.outputs
            if output.name in self.source.decisions and (variables := occurrences(output.terms))
        }
        for name in sorted(firsts, key=lambda name: order.ranks[firsts[name]]):
            self.order.setdefault(name, firsts[name] in order.descending)

    def _add_for_leading_array(self, flats: list[tuple[Model, Probes]]) -> None:
        """Other arrays, such as the distances between a ruler's marks, may follow it in no pattern of their own."""
        lead = next(iter(self.order), None)
        others = self.source.decisions.keys() - {lead}
        if lead is None or not others:
            return
        try:
            samples = [Sample(self.source, *flat, others) for flat in flats]
        except Unusable:
            return
        known = [
            replace(each.pattern, axes=tuple(axis for axis in each.pattern.axes if axis[0] == lead))
            for each in self.findings
        ]
        self._add(WHOLE, samples, [pattern for pattern in lift(samples) if pattern not in known])

    def _add(self, submodel: Submodel, samples: list[Sample], patterns: list[Pattern]) -> None:
        followers = frozenset(name for name in self.source.decisions if any(name not in s.arrays for s in samples))
        for pattern in patterns:
            classes = {}
            if isinstance(pattern, Swap) and pattern.rule != ALL:
                pairs = zip(self.instances, samples, strict=True)
                classes = {instance.name: pattern.classes(sample) or [] for instance, sample in pairs}
            proof = self._known_proof(submodel, pattern, followers) or prove(self.source, submodel, pattern, followers)
            self.findings.append(Finding(submodel, pattern, followers, classes, proof))

    def _known_proof(self, submodel: Submodel, pattern: Pattern, followers: frozenset[str]) -> Proof | None:
        """A proof knows nothing of a swap's rule, and a constraint that stopped it does so with fewer others too."""
        for each in self.findings:
            if without_rule(each.pattern) != without_rule(pattern) or each.followers != followers:
                continue
            obstacle = each.proof.obstacle
            stays = obstacle and any(obstacle.item is item for item in self.source.constraints)
            is_stricter = each.submodel.without_item is None and obstacle and obstacle.item is not submodel.without_item
            if each.submodel == submodel or (stays and is_stricter):
                return each.proof
        return None


def _defined_outputs(model: Model, quantifier: Callable[[list[bool]], bool]) -> set[str]:
    """Those of which all, or any, of the variables are outside the satisfaction core."""
    dropped = dropped_definitions(model)
    marks = {output.name: [var in dropped for var in occurrences(output.terms)] for output in model.outputs}
    return {name for name, each in marks.items() if each and quantifier(each)}
