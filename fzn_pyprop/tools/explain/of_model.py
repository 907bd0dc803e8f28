"""Explain a MiniZinc model, by flattening it again with guards and with only some of its constraints."""

import json
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from fzn_pyprop.model.printing import SolutionFormatter
from fzn_pyprop.model.problem import Model
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.conflicts.conflict import Conflict
from fzn_pyprop.search.conflicts.correction import corrections
from fzn_pyprop.search.conflicts.deciding import Decision
from fzn_pyprop.search.conflicts.deletion import Members, Outcome, Verdict, delete, grouped, union
from fzn_pyprop.search.conflicts.guarded import Guarded
from fzn_pyprop.tools.errors import ToolError
from fzn_pyprop.tools.explain.domains import Relaxation
from fzn_pyprop.tools.explain.explainer import Explainer
from fzn_pyprop.tools.explain.explanation import ConstraintInstance, Domain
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

    def _flatten(self, model: str) -> Flattened:
        self._pause()
        files, left = [model, *self._data], self._seconds_left
        return flatten_to_text(files, self._definitions, flags=self._flags, minizinc=self._minizinc, timeout=left)

    def _explain(self, work_of_proof: int) -> None:
        try:
            self._source = Source(read_items(*self._models))
        except ToolError as error:
            raise ToolError(f"{error} (MiniZinc accepts the model, but `pyprop explain` cannot read it)") from None
        self._submodels = Submodels(self._source, self._flatten)
        self._work = work_of_proof
        items: Collection[int] = range(len(self._source.constraints))
        self._keep([Instance(item) for item in items])
        self.explanation.status = "unsatisfiable"
        require_same_precedence(self._source.items, self._minizinc)
        self._begin("taking the constraints apart")
        selectable = self._selectable = self._with_selectors(items)
        are_items_minimal = True
        if selectable is None:
            items, are_items_minimal = self._narrow_items()
            selectable = self._with_selectors(items) if items else None
        instances = selectable[0] if selectable else self._listed(items)
        is_minimal = self._narrow(instances, selectable[1] if selectable else None)
        self.explanation.minimal = is_minimal and (
            are_items_minimal or all(each.part is not None for each in self._conflict)
        )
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
        return self._submodels.instances(items) + [Instance(item) for item in items] if items else []

    def _decide(self, submodel: Submodel | None, work: int) -> Decision:
        return self._decider.decide(submodel.model, work) if submodel else Decision(Outcome.UNDECIDABLE)

    def _narrow_items(self) -> tuple[Members, bool]:
        def decide(items: Members, work: int) -> Decision:
            return self._decide(self._submodels.with_items(items), work)

        conflict = Conflict(range(len(self._source.constraints)), decide, None, self._decider.parameters, self._work)
        with self._narrowing(conflict, lambda: self._keep([Instance(item) for item in sorted(conflict.smallest)])):
            is_minimal = conflict.narrow(lambda item: item, rounds=1)
        return conflict.members, is_minimal

    def _narrow(self, instances: Sequence[Instance], guarded: Guarded | None) -> bool:
        """To items, then to their instances, and then to the parts of those."""

        def among(members: Members) -> list[Instance]:
            return [instances[member] for member in sorted(members)]

        def decide(members: Members, work: int) -> Decision:
            return self._decide(self._submodels.with_only(among(members)), work)

        conflict = Conflict(range(len(instances)), decide, guarded, self._decider.parameters, self._work)
        with self._narrowing(conflict, lambda: self._keep(among(conflict.smallest))):
            # Whole items may be far harder than any of their few instances that are left, so that step may give up.
            conflict.narrow(lambda member: instances[member].item, rounds=1)
            is_minimal = conflict.narrow(lambda member: self._key(instances[member]))
            if len(grouped(conflict.members, lambda member: self._key(instances[member]))) < len(conflict.members):
                conflict.narrow(lambda member: member, rounds=1)
            conflict.smallest = conflict.members
        return is_minimal

    def _find_domains(self) -> None:
        source, parameters = self._source, self._decider.parameters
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
            return self._decide(submodel, parameters.work_of_a_check + self._work).verdict(members)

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
            values = self._decide(submodel, self._decider.parameters.work_of_a_check + self._work).values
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
            indices = dict(zip(part.loops, map(_value, values), strict=True))
            entry = described.setdefault(self._key(instance), describe(name=name or None, indices=indices))
            neighbours = [*parts[max(instance.part - 1, 0) : instance.part + 2]]
            if with_parts and (part.is_called or sum([each.item == part.item for each in neighbours]) > 1):
                entry.parts.append(spell(part.body))
        return list(described.values())


def _value(shown: str) -> int | float | bool | str:
    with suppress(ValueError):
        if isinstance(value := json.loads(shown, parse_constant=str), int | float | str):
            return value
    return shown
