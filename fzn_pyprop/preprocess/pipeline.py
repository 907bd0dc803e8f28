"""The order of the passes, from the model as written to a variant that can be posted."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

from fzn_pyprop.log import Log
from fzn_pyprop.model.problem import Model, Output, Var
from fzn_pyprop.options import Options
from fzn_pyprop.preprocess.deferred.dominance import DominanceDetection
from fzn_pyprop.preprocess.deferred.rules import RULES
from fzn_pyprop.preprocess.deferred.symmetry import SymmetryDetection
from fzn_pyprop.preprocess.deferred.tabulation import Tabulation
from fzn_pyprop.preprocess.variant import Variant

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.addition import Addition
    from fzn_pyprop.preprocess.connectives.trees import Forest
    from fzn_pyprop.preprocess.dominance.finding import Finding
    from fzn_pyprop.preprocess.facts import Facts
    from fzn_pyprop.preprocess.order import Order
    from fzn_pyprop.preprocess.symmetry.group import Group
    from fzn_pyprop.preprocess.symmetry.structure import Structure

_SCHEDULING = frozenset(
    (
        "fzn_cumulative",
        "fzn_diffn",
        "fzn_diffn_nonstrict",
        "fzn_disjunctive",
        "fzn_disjunctive_strict",
        "pyprop_disjunctive_strict_opt",
    )
)


class Pipeline:
    """`watchable` has the kinds of constraint that can be the leaves of a connective tree."""

    def __init__(self, model: Model, options: Options, log: Log, watchable: Collection[str]) -> None:
        self.tabulation = Tabulation(model, options, log)
        self.dominance = DominanceDetection(model, options, log)
        self.symmetry = SymmetryDetection(model, options, log)
        self.rules = [rule(model, options, log) for rule in RULES]
        self.dominance.rules = self.rules
        self.passes = (self.tabulation, *self.rules, self.dominance, self.symmetry)
        self.facts: Facts | None = None
        """They hold in every optimal solution of the model."""
        self._model = model
        self._options = options
        self._log = log
        self._watchable = watchable
        self._work = 0

    @property
    def findings(self) -> list[Finding]:
        return [rule.found for rule in self.rules if rule.found]

    @cached_property
    def simplified(self) -> Model:
        """The model as written, for a search that need not keep all solutions."""
        from fzn_pyprop.preprocess.simplify import simplify

        return simplify(self._model, False)

    def variant(
        self,
        model: Model,
        enumerating: bool = False,
        additions: Sequence[Addition] = (),
        group: Group | None = None,
        outputs_first: bool = False,
    ) -> Variant:
        """`model` has the symmetries of the pipeline's own, which it is if there are `additions`.

        Detection has read the model as written. Simplifying can drop solutions in an order of its own, so it follows
        all breaking. Connectives come last, as no pass can read a forest.
        """
        variant = Variant(model, enumerating)
        steps: list[tuple[str, Callable[[Model], Model]]] = [(each.name, each.joined_to) for each in additions]
        if group and self._options.preprocess:
            method = self.method(group, bool(additions))
            if method == "static":
                # Its order of solutions must be that of the additions, and so that of the model without them.
                step = partial(self.statically_broken, group=group, outputs_first=outputs_first, listing=enumerating)
                steps.insert(0, ("symmetry breaking", step))
            else:
                step = partial(self._leave_to_search, variant, group, method, bool(additions), outputs_first)
                steps.append(("symmetry breaking", step))
        steps.append(("tabulation", self.tabulation.apply))
        if self.facts and not enumerating:
            steps.append(("probing", partial(self._add_facts, variant, self.facts)))
        steps.append(("simplification", partial(self._simplify, variant)))
        if check := self._options.solution_check:
            check.begin(variant)
        if self._options.preprocess:
            for name, apply in steps:
                before, variant.model = variant.model, apply(variant.model)
                if check:
                    keeps_all = name == "tabulation" or (name == "simplification" and enumerating)
                    check.follow(name, before, variant, keeps_all, self._log)
            if variant.dynamic_symmetries:
                variant.model.outputs = model.outputs
            variant.forest = self.recover_connectives(variant.model)
            self._work += self._options.parameters.work_of_simplifying * (len(model.variables) + len(model.constraints))
        return variant

    def method(self, group: Group, has_additions: bool) -> str:
        """By which the group is broken."""
        from fzn_pyprop.preprocess.symmetry.method import automatic_method

        if self._options.symmetry != "auto":
            return self._options.symmetry
        return "static" if has_additions else automatic_method(self._model, group, self._options)

    def order(self, outputs_first: bool = False) -> Order:
        """Of solutions, for every variant. With `outputs_first`, what is printed is compared before all else."""
        from fzn_pyprop.preprocess.order import Order

        order = Order.of(self._model)
        return order.with_first(self._model.output_variables()) if outputs_first else order

    def statically_broken(
        self, model: Model, group: Group, outputs_first: bool = False, listing: bool = False
    ) -> Model:
        from fzn_pyprop.preprocess.symmetry.static import break_statically

        order, structure = self._prepare(group, "static", outputs_first)
        with self.symmetry.timed():
            broken = break_statically(model, group, structure, order, listing)
        self.symmetry.work += structure.work
        return broken

    def _prepare(self, group: Group, method: str, outputs_first: bool) -> tuple[Order, Structure]:
        from fzn_pyprop.preprocess.symmetry.structure import find_structure

        self.symmetry.method = method
        self._log(f"breaking symmetries by the method {method}")
        with self.symmetry.timed():
            order = self.order(outputs_first)
            return order, find_structure(group, order)

    def _leave_to_search(
        self, variant: Variant, group: Group | None, method: str, is_changed: bool, outputs_first: bool, model: Model
    ) -> Model:
        symmetry = self.symmetry
        if is_changed:
            # Only static constraints share the order by which dominances are broken.
            again = SymmetryDetection(model, self._options, self._log)
            with symmetry.timed():
                again.run_if_due(0)
            group, symmetry.work = again.group, symmetry.work + again.work
        if group is None:
            return model
        _, structure = self._prepare(group, method, outputs_first)
        symmetry.work += structure.work
        # The passes that follow must keep every solution on the group's variables, as they do for what is printed.
        variant.dynamic_symmetries = group, structure
        return showing(model, group.points.variables)

    def _add_facts(self, variant: Variant, facts: Facts, model: Model) -> Model:
        """Probing may have stopped anywhere, so they need not have the model's symmetries."""
        return model if variant.dynamic_symmetries else facts.without(model.restored_indices()).added_to(model)

    def _simplify(self, variant: Variant, model: Model) -> Model:
        from fzn_pyprop.preprocess.comparisons import with_opposite_comparisons
        from fzn_pyprop.preprocess.separations import with_merged_separations
        from fzn_pyprop.preprocess.simplify import simplify

        if not _SCHEDULING.isdisjoint([constraint.kind for constraint in model.constraints]):
            from fzn_pyprop.preprocess.alternatives import with_shared_starts
            from fzn_pyprop.preprocess.spans import with_least_spans

            model = with_least_spans(with_shared_starts(model))
        if variant.dynamic_symmetries is None:
            model = with_merged_separations(with_opposite_comparisons(model))
            is_plain = model is self._model and not variant.enumerating
            return self.simplified if is_plain else simplify(model, variant.enumerating)
        simplified = simplify(model, True).copy()
        simplified.spared = variant.dynamic_symmetries[0].points.variables
        return simplified

    def recover_connectives(self, model: Model) -> Forest | None:
        options, parameters = self._options, self._options.parameters
        if options.connectives == "off":
            return None
        from fzn_pyprop.preprocess.connectives.recovery import recover

        def pays(k: int, n: int) -> bool:
            if options.connectives == "on":
                return True
            if options.learning == "off":
                return n >= max(parameters.fewest_children, parameters.children_per_watch * k)
            return n >= max(parameters.fewest_children_with_learning, parameters.children_per_watch_with_learning * k)

        return recover(model, self._watchable, pays, counts_pure_logic=options.learning == "off")

    def figures(self) -> dict[str, int | float | str]:
        symmetry, dominance = self.symmetry, self.dominance
        return {
            "work": self._work + sum([each.work for each in self.passes]),
            "symmetryGenerators": len(symmetry.group.generators) if symmetry.group else 0,
            "symmetryMethod": symmetry.method,
            "symmetryTime": symmetry.seconds,
            "tabulatedClusters": self.tabulation.tables,
            "dominanceMappings": dominance.tried,
            "dominanceConstraints": dominance.posted + sum([each.count for each in self.findings]),
            "dominanceRetired": dominance.retired,
            "dominanceTime": dominance.seconds + sum([rule.seconds for rule in self.rules]),
        }


def showing(model: Model, variables: list[Var]) -> Model:
    """The same model, in which these count as printed too."""
    widened = model.copy()
    widened.outputs.append(Output("", tuple(variables), False, [(1, len(variables))]))
    return widened
