"""From the bytes of a FlatZinc file to a Model."""

from collections.abc import Iterator
from typing import Any

import cython

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import Call, ConstraintItem, Declaration, Expression, SolveItem
from fzn_pyprop.flatzinc.reader import checked, is_json, read_items, read_text
from fzn_pyprop.flatzinc.scanner import Declined
from fzn_pyprop.model.declarations import Declarations
from fzn_pyprop.model.direct import DirectText
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model, SearchPlan, Term, Var
from fzn_pyprop.model.scope import ARRAY, BOOL, FLOAT, INT, VAR, Scope
from fzn_pyprop.model.search_annotations import add_default_searches, extend_plan
from fzn_pyprop.model.signature import Signature
from fzn_pyprop.native import check_signals, float_of, is_finite


def build_model(source: bytes, directly: bool = True) -> Model:
    """`source` is text FlatZinc or FlatZinc JSON. Whatever is wrong with it is an InputError.

    The model is the same if it is not read `directly`, but wholly from items.
    """
    try:
        source = checked(source)
        if directly and not is_json(source):
            return _Builder(len(source)).build_from_text(source)
        model = _Builder(len(source)).build_from_json(source) if directly else None
        return model or _Builder(len(source)).build(read_items(source), None)
    except InputError as error:
        from fzn_pyprop.flatzinc.minizinc_hint import ADVICE, looks_like_minizinc

        if looks_like_minizinc(source):
            raise InputError(f"{error.cause}; {ADVICE}", error.line) from None
        raise


@cython.final
@cython.cclass
class _Builder:
    _model: Model
    _scope: Scope
    _declarations: Declarations
    _signatures: dict[str, Signature]
    _goal: Any
    _on_restart: list[Any]
    _hints: list[Any]

    def __init__(self, size: int) -> None:
        self._model = Model()
        self._scope = Scope(size // 4 + 1024)
        self._declarations = Declarations(self._model, self._scope)
        self._signatures = {}
        self._on_restart = []
        self._hints = []

    def build_from_text(self, source: bytes) -> Model:
        direct = DirectText(source, self._model, self._scope, self._declarations, self._signatures)
        return self.build(read_text(source, direct.advance), direct)

    def build_from_json(self, source: bytes) -> Model | None:
        """None for a file that is unusual or wrong. The general reader then has the last word."""
        from fzn_pyprop.model.direct_json import DirectJson

        direct = DirectJson(source, self._model, self._scope, self._declarations, self._signatures)
        try:
            return self.build(direct.other_items(), None)
        except (Declined, InputError, ValueError, RecursionError):
            return None

    def build(self, items: Iterator[Any], direct: Any) -> Model:
        """`direct` is the reader, if any, that adds what is not among the items."""
        item: Any = None
        for item in items:
            check_signals()
            try:
                self._add(item)
            except InputError as error:
                raise InputError(error.cause, item.line) from None
        last_line = max(0 if item is None else item.line, 0 if direct is None else direct.last_line)
        if not last_line:
            raise InputError("the file is empty: it has no variable, constraint or solve item")
        if self._goal is None:
            raise InputError("there is no solve item: is the file cut off?", last_line)
        if self._declarations.close_sets():
            # A warm start names the members of a set, and those were not there yet.
            self._model.plan = SearchPlan()
            extend_plan(self._model.plan, self._goal.annotations, self._scope)
        if self._on_restart:
            from fzn_pyprop.model.on_restart import add_on_restart

            add_on_restart(self._model, self._on_restart, self._scope)
        if self._hints:
            from fzn_pyprop.model.hints import hint_by_items

            hint_by_items(self._model, self._hints, self._scope)
        try:
            add_default_searches(self._model, self._goal.annotations)
        except InputError as error:
            raise InputError(error.cause, self._goal.line) from None
        if self._model.has_floats:
            from fzn_pyprop.model.float_domains import state_open_ends

            state_open_ends(self._model)
        return self._model

    @cython.cfunc
    def _add(self, item: Any) -> object:
        if type(item) is ConstraintItem:
            constraint: ConstraintItem = item
            if constraint.name == "fzn_assume":
                self._assume(constraint)
                return None
            if constraint.name not in self._signatures:
                if constraint.name.startswith("fzn_on_restart_"):
                    self._on_restart.append(constraint)
                    return None
                if constraint.name.startswith("pyprop_hint_"):
                    self._hints.append(constraint)
                    return None
                if constraint.name.startswith("bool_sum_"):
                    from fzn_pyprop.model.boolean_sums import boolean_sum

                    self._model.constraints.append(boolean_sum(constraint, self._scope))
                    return None
                self._signatures[constraint.name] = Signature(constraint.name)
                self._model.has_floats |= self._signatures[constraint.name].has_floats
            signature: Signature = self._signatures[constraint.name]
            self._model.constraints.append(signature.apply(constraint, self._scope))
        elif type(item) is Declaration:
            self._declarations.add(item)
        else:
            self._set_goal(item)
        return None

    def _assume(self, item: ConstraintItem) -> None:
        """The search takes them as any other constraints, and so may break symmetries. Cores come afterwards."""
        if len(item.args) != 1:
            raise InputError(f"fzn_assume takes 1 argument, not {len(item.args)}")
        for term in self._scope.require(item.args[0], VAR | BOOL | ARRAY, "argument 1 of fzn_assume"):
            self._model.assumptions.append(Constraint("bool_clause", ((term,), ()), line=item.line))
            self._model.constraints.append(self._model.assumptions[-1])

    def _set_goal(self, item: SolveItem) -> None:
        if self._goal is not None:
            raise InputError("there is a second solve item")
        self._goal = item
        if item.goal != "satisfy":
            self._model.objective = self._objective(item.objective)
            self._model.maximize = item.goal == "maximize"
        hierarchies = [note for note in item.annotations if isinstance(note, Call) and note.name == "goal_hierarchy"]
        if hierarchies:
            from fzn_pyprop.model.goals import add_goals

            add_goals(self._model, hierarchies, self._scope, self._objective)
        extend_plan(self._model.plan, item.annotations, self._scope)

    def _objective(self, expression: Expression) -> Term:
        """A float is always a variable, so that its type shows."""
        term: Term = self._scope.convert(expression, VAR | INT)
        if term is not None:
            return term
        is_float = self._scope.convert(expression, VAR | FLOAT) is not None
        term = self._scope.require(expression, VAR | (FLOAT if is_float else INT), "the objective")
        if isinstance(term, Var):
            return term
        if not is_finite(float_of(term)):
            raise InputError("the objective is infinite")
        return self._model.add_float("the objective", IntSet.span(term, term), True)
