"""Explain a FlatZinc file, in the modeller's terms as far as its names and paths allow."""

from collections.abc import Callable, Hashable
from typing import Any

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.origins import Origins
from fzn_pyprop.flatzinc.rewording import Rewording
from fzn_pyprop.model.loading import load_model, read_source, shown_name
from fzn_pyprop.model.problem import Model
from fzn_pyprop.search.conflicts.correction import corrections
from fzn_pyprop.search.conflicts.deletion import Members, grouped
from fzn_pyprop.search.conflicts.flat import FlatConflict, split
from fzn_pyprop.tools.errors import ModelError
from fzn_pyprop.tools.explain.explainer import Explainer
from fzn_pyprop.tools.explain.explanation import ConstraintInstance, index_value


class FlatExplainer(Explainer):
    """`read_solution` takes the model and the values of its output variables."""

    def __init__(self, file: str, deadline: float, read_solution: Callable[[Model, list[int]], Any]) -> None:
        super().__init__(deadline)
        self._file, self._read_solution = file, read_solution

    def _read(self) -> Model:
        try:
            self._source = read_source(self._file)
            return load_model(self._file, self._source)
        except InputError as error:
            raise ModelError(error.cause, shown_name(self._file), error.line) from None

    def _located(self, error: InputError) -> ModelError:
        error = Rewording(self._source, self._file).error(error)
        return ModelError(error.cause, shown_name(self._file), error.line)

    def _explain(self) -> None:
        hard, soft = split(self._model)
        self._origins = Origins(self._source)
        sources = self._sources = [self._origins.origin(each.line, place) for place, each in enumerate(soft)]
        conflict = self._conflict = FlatConflict(hard, soft, self._decider)

        def keep(members: Members) -> None:
            self.explanation.conflict = self._described(members)

        with self._narrowing(conflict, keep):
            if self._prove(conflict):
                is_minimal = conflict.minimise(lambda each: sources[each].item, lambda each: sources[each].instance)
                self.explanation.minimal = is_minimal

    def _correct(self, work: int | None) -> None:
        conflict = self._conflict
        groups = grouped(range(len(conflict.soft)), lambda member: self._sources[member].instance)
        for dropped, values, is_smallest in corrections(
            conflict.guarded, groups, conflict.smallest, self._decider, work
        ):
            self.explanation.solution = self._read_solution(self._model, values)
            self._offer(self._described(dropped), is_smallest)

    def _described(self, members: Members) -> list[ConstraintInstance]:
        described: dict[Hashable, ConstraintInstance] = {}
        for member in sorted(members):
            origin, line = self._sources[member], self._conflict.soft[member].line
            if origin.instance not in described:
                file, shown_line, bindings = origin.place or (shown_name(self._file), line, ())
                indices = {name: index_value(value) for name, _, value in [each.partition("=") for each in bindings]}
                text = self._origins.constraint_at(line)
                described[origin.instance] = ConstraintInstance(file, shown_line, origin.name or None, text, indices)
        return list(described.values())
