"""Explain a MiniZinc model, by flattening it again with guards and with only some of its constraints."""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from functools import partial
from typing import Any

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.rewording import Rewording
from fzn_pyprop.model.printing import SolutionFormatter
from fzn_pyprop.model.problem import Model
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.conflicts.conflict import Conflict
from fzn_pyprop.search.conflicts.correction import corrections
from fzn_pyprop.search.conflicts.deciding import Decision
from fzn_pyprop.search.conflicts.deletion import Members, Outcome, Verdict, delete, grouped, union
from fzn_pyprop.search.conflicts.guarded import Guarded
from fzn_pyprop.tools.errors import ModelError, ToolError
from fzn_pyprop.tools.explain.domains import Relaxation
from fzn_pyprop.tools.explain.explainer import Explainer
from fzn_pyprop.tools.explain.explanation import ConstraintInstance, Domain, index_value
from fzn_pyprop.tools.explain.source import Source
from fzn_pyprop.tools.explain.submodels import Instance, Submodel, Submodels
from fzn_pyprop.tools.installation import Location
from fzn_pyprop.tools.language.dialect import require_same_precedence
from fzn_pyprop.tools.language.printing import spell
from fzn_pyprop.tools.language.reading import read_items
from fzn_pyprop.tools.minizinc import Flattened, compile_model, declared_types, flatten_to_text


class ModelExplainer(Explainer):
    """`read_solution` takes the text of a solution of the FlatZinc, and the output model that `flags` ask for."""

    def __init__(
        self,
        files: Sequence[str],
        definitions: Sequence[str],
        minizinc: Location,
        deadline: float,
        flags: Sequence[str],
        read_solution: Callable[[str, str], Any],
        parameters: Parameters | None = None,
    ) -> None:
        super().__init__(deadline, parameters)
        self._models = [files[0], *[file for file in files[1:] if file.lower().endswith(".mzn")]]
        self._data = [file for file in files if file not in self._models]
        self._definitions, self._minizinc, self._flags, self._read_solution = (
            definitions,
            minizinc,
            flags,
            read_solution,
        )
        self._conflict: list[Instance] = []
        self._selectable: tuple[list[Instance], Guarded, Submodel] | None = None
        """The whole model with selectors."""
        self._solution: tuple[Submodel, list[int]] | None = None

    def _read(self) -> Model:
        files = self._models + self._data
        return compile_model(
            files, self._definitions, flags=self._flags, minizinc=self._minizinc, timeout=self._seconds_left
        ).model

    def _located(self, error: InputError) -> ModelError:
        files, flags = self._models + self._data, [*self._flags, "--keep-paths"]
        flattened = flatten_to_text(files, self._definitions, flags=flags, minizinc=self._minizinc)
        error = Rewording(flattened.flatzinc, is_hidden=True).error(error)
        return ModelError(error.cause, error.file or files[0], error.line)

    def _flatten(self, model: str) -> Flattened:
        self._pause()
        files, left = [model, *self._data], self._seconds_left
        return flatten_to_text(files, self._definitions, flags=self._flags, minizinc=self._minizinc, timeout=left)

    def _explain(self) -> None:
        try:
            self._source = Source(read_items(*self._models))
        except ToolError as error:
            raise ToolError(f"{error} (MiniZinc accepts the model, but `pyprop explain` cannot read it)") from None
        self._submodels = Submodels(self._source, self._flatten)
        items = frozenset(range(len(self._source.constraints)))
        if self._work_of_proof is not None:
            self._keep_items(items)
            self.explanation.status = "unsatisfiable"
        require_same_precedence(self._source.items, self._minizinc)
        self._begin("taking the constraints apart")
        selectable = self._selectable = self._with_selectors(items)
        if selectable is None:
            items = self._narrow_items(items)
            if self.explanation.status != "unsatisfiable":
                return
            selectable = self._with_selectors(items) if items else None
        self._narrow(*(selectable[:2] if selectable else (self._listed(items), None)))
        if self.explanation.status == "unsatisfiable":
            self._begin("looking for the domains that take part")
            self._find_domains()

    def _with_selectors(self, items: Iterable[int]) -> tuple[list[Instance], Guarded, Submodel] | None:
        """None if some constraint cannot be reified, or if the fault lies outside the guards."""
        if (found := self._submodels.with_selectors(items)) is None:
            return None
        submodel, selectors = found
        guarded = Guarded(submodel.model, list(selectors.values()), self._decider)
        is_refuted = not isinstance(guarded.check(frozenset(), frozenset(range(len(selectors))), 1), Outcome)
        return None if is_refuted else (list(selectors), guarded, submodel)

    def _listed(self, items: Collection[int]) -> list[Instance]:
        """Each item itself comes first, and so is the last to be deleted."""
        return [Instance(item) for item in sorted(items)] + self._submodels.instances(items) if items else []

    def _decide(self, submodel: Submodel | None, work: int) -> Decision:
        return self._decider.decide(submodel.model, work) if submodel else Decision(Outcome.UNDECIDABLE)

    def _narrow_items(self, items: Members) -> Members:
        def decide(members: Members, work: int) -> Decision:
            return self._decide(self._submodels.with_items(members), work)

        conflict = Conflict(items, decide, None, self._decider.parameters)
        with self._narrowing(conflict, self._keep_items):
            if self._prove(conflict):
                conflict.narrow(lambda item: item, rounds=1)
        return conflict.members

    def _narrow(self, instances: Sequence[Instance], guarded: Guarded | None) -> None:
        keys = list(map(self._key, instances))

        def among(members: Members) -> list[Instance]:
            return [instances[member] for member in sorted(members)]

        def decide(members: Members, work: int) -> Decision:
            return self._decide(self._submodels.with_only(among(members)), work)

        conflict = Conflict(range(len(instances)), decide, guarded, self._decider.parameters)
        with self._narrowing(conflict, lambda members: self._keep(among(members))):
            if self._prove(conflict):
                self.explanation.minimal = conflict.minimise(lambda member: instances[member].item, keys.__getitem__)
                if len({keys[member] for member in conflict.members}) < len(conflict.members):
                    conflict.narrow(lambda part: part, rounds=1)
        self._work = conflict.work_of_a_check

    def _find_domains(self) -> None:
        source = self._source
        files = self._models + self._data
        types = declared_types(
            files, self._definitions, flags=self._flags, minizinc=self._minizinc, timeout=self._seconds_left
        )
        relaxation = Relaxation(
            source, [source.constraints[item] for item in {each.item for each in self._conflict}], types
        )
        restrictions = relaxation.restrictions

        def check(members: Members) -> Verdict:
            submodel = self._submodels.with_only(
                self._conflict, relaxation.text([restrictions[each] for each in members])
            )
            return self._decide(submodel, self._work).verdict(members)

        kept = union(*delete(grouped(range(len(restrictions)), lambda member: member), check).values())
        needed = relaxation.in_force([restrictions[member] for member in kept])
        self.explanation.domains = [
            Domain(each.place.file, each.place.line, getattr(each, "name", None), each.place.text)
            for each in sorted(needed, key=source.items.index)
        ]

    def _correct(self, work: int | None) -> None:
        try:
            if self._selectable:
                self._correct_by_selectors(*self._selectable, work)
            else:
                self._correct_by_flattening()
        finally:
            if self._solution:
                submodel, values = self._solution
                text = SolutionFormatter(submodel.model).format(values)
                self.explanation.solution = self._read_solution(text, submodel.output_model)

    def _correct_by_selectors(
        self, instances: Sequence[Instance], guarded: Guarded, submodel: Submodel, work: int | None
    ) -> None:
        groups, conflicting = grouped(range(len(instances)), lambda each: self._key(instances[each])), {*self._conflict}
        conflict = frozenset([member for member, each in enumerate(instances) if each in conflicting])
        for dropped, values, is_smallest in corrections(guarded, groups, conflict, self._decider, work):
            self._solution = submodel, values
            self._offer(self._described([instances[member] for member in sorted(dropped)], False), is_smallest)

    def _correct_by_flattening(self) -> None:
        """A set from which none can be put back, by the deletion that finds a conflict. It may not be the smallest."""
        others = self._submodels.instances(range(len(self._source.constraints)))
        instances = list(dict.fromkeys([*self._conflict, *others]))

        def check(members: Members) -> Verdict:
            dropped = sorted([instances[member] for member in members], key=lambda each: each.item)
            submodel = self._submodels.without(dropped)
            values = self._decide(submodel, self._work).values
            if submodel is None or values is None:
                return Outcome.UNDECIDABLE
            self._solution = submodel, values
            self._offer(self._described(dropped, False), False)
            return members

        for members in (range(len(self._conflict)), range(len(instances))):
            if check(frozenset(members)) is not Outcome.UNDECIDABLE:
                delete(grouped(members, lambda member: self._key(instances[member])), check)
                return

    def _key(self, instance: Instance) -> Hashable:
        """Parts of one item in the same turn of the loops are one instance to the modeller."""
        loops = () if instance.part is None else self._submodels.parts[instance.part].loops
        return instance.item, instance.part is None, loops, *instance.label.split("\t", len(loops))

    def _keep_items(self, items: Members) -> None:
        self._keep([Instance(item) for item in sorted(items)])

    def _keep(self, conflict: list[Instance]) -> None:
        self._conflict, self.explanation.conflict = conflict, self._described(conflict, True)

    def _described(self, instances: Iterable[Instance], with_parts: bool) -> list[ConstraintInstance]:
        parts, described = self._submodels.parts, dict[Hashable, ConstraintInstance]()
        for instance in instances:
            item = self._source.constraints[instance.item]
            describe = partial(ConstraintInstance, item.place.file, item.place.line, text=item.place.text)
            if instance.part is None:
                described[instance] = describe(name=spell(item.name)[1:-1] if item.name else None)
                continue
            part = parts[instance.part]
            *values, name = instance.label.split("\t", len(part.loops))
            indices = dict(zip(part.loops, map(index_value, values), strict=True))
            entry = described.setdefault(self._key(instance), describe(name=name or None, indices=indices))
            neighbours = [*parts[max(instance.part - 1, 0) : instance.part + 2]]
            if with_parts and (part.is_called or sum([each.item == part.item for each in neighbours]) > 1):
                entry.parts.append(spell(part.body))
        return list(described.values())
