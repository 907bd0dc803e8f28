"""Probing whose results reach the model, and so its linear relaxation; see docs/simplification.md."""

from __future__ import annotations

from collections.abc import Iterator

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.linear import CONNECTIVE_KINDS, ROW_KINDS, row_of
from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.preprocess.simplify import simplify
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.propagators.posting.post import post_model
from fzn_pyprop.search.prober import Prober
from fzn_pyprop.search.shared import Shared

_LARGEST_SUM = 2**56


def probed(variant: Variant, shared: Shared, work: int) -> Variant:
    """A variant with the same variables and tighter constraints, or this very one if nothing is found."""
    model, parameters = variant.model, shared.parameters
    reading = parameters.work_of_reading_for_probing * (len(model.variables) + len(model.constraints))
    if variant.dynamic_symmetries or not shared.options.preprocess or reading >= work:
        return variant
    engine = Engine(False)
    context = post_model(model, engine, parameters)
    tighter = None
    if Inspector(engine).propagate():
        prober = Prober(context, len(model.variables), parameters.least_tightening)
        rows = [(place, *row) for place, each in enumerate(model.constraints) for row in _inequalities(each, prober)]
        for _, weights, bound in rows:
            prober.add(list(weights.values()), [var.index for var in weights], bound)
        prober.run(work - reading)
        if engine.store.failed:
            tighter = model.copy()
            tighter.constraints = [Constraint("bool_clause", ((), ()))]
        elif prober.findings:
            tighter = _with_findings(model, prober, [(place, tuple(weights)) for place, weights, _ in rows])
    engine.raise_interruption()
    shared.statistics.add({"work": reading + engine.store.work})
    return variant if tighter is None else _simplified(variant, tighter, shared)


def _inequalities(constraint: Constraint, prober: Prober) -> Iterator[tuple[dict[Var, int], int]]:
    """Those with a Boolean that follow from a sum. A conditional one has its control, with a weight that frees it."""
    if constraint.kind not in ROW_KINDS or constraint.kind in CONNECTIVE_KINDS or constraint.control == 0:
        return
    row, control = row_of(constraint.kind, constraint.args), constraint.control
    is_conditional = isinstance(control, Var) and prober.is_boolean(control.index)
    if not is_conditional and (row.relation != "<=" or isinstance(control, Var)):
        return
    weights, bound = row.collected()
    ends = [(weight * prober.low(var.index), weight * prober.high(var.index)) for var, weight in weights.items()]
    if abs(bound) + sum([abs(a) + abs(b) for a, b in ends]) + sum(map(abs, weights.values())) > _LARGEST_SUM:
        return
    if not isinstance(control, Var):
        if any(prober.is_boolean(var.index) for var in weights):
            yield weights, bound
        return
    # Each side is the control's value under which it holds, the sign of the sum, and its bound.
    sides = {"<=": [(1, 1, bound), (0, -1, -bound - 1)], "=": [(1, 1, bound), (1, -1, -bound)]}
    for truth, sign, limit in sides.get(row.relation, [(0, 1, bound), (0, -1, -bound)]):
        excess = sum([max(sign * a, sign * b) for a, b in ends]) - limit
        if (truth or not constraint.half) and excess > 0 and control not in weights:
            signed = {var: sign * weight for var, weight in weights.items()}
            yield signed | {control: excess if truth else -excess}, limit + excess * truth


def _with_findings(model: Model, prober: Prober, rows: list[tuple[int, tuple[Var, ...]]]) -> Model:
    """It has the same solutions."""
    model = model.copy()
    for index, domain in enumerate(model.domains):
        low, high = prober.low(index), prober.high(index)
        if domain and (low > domain.min or high < domain.max):
            model.domains[index] = domain & IntSet.span(low, high)
    for number, (place, terms) in enumerate(rows):
        if tightened := prober.tightened(number):
            source = model.constraints[place]
            row = source.rewritten("int_lin_le", (tuple(tightened[0]), terms, tightened[1]), 1, False)
            if source.control == 1:
                model.constraints[place] = row
            else:
                model.constraints.append(row)
    for first, second, is_same in prober.equivalences:
        if prober.low(first) < prober.high(first) and prober.low(second) < prober.high(second):
            total = prober.low(first) + (-prober.low(second) if is_same else prober.high(second))
            pair = (model.variables[first], model.variables[second])
            model.constraints.append(Constraint("int_lin_eq", ((1, -1 if is_same else 1), pair, total)))
    return model


def _simplified(variant: Variant, tighter: Model, shared: Shared) -> Variant:
    result, check = Variant(tighter, variant.enumerating), shared.options.solution_check
    result.broken_order, result.known_values = variant.broken_order, variant.known_values
    if check:
        check.follow("probing", variant.model, result, True, shared.log)
    result.model = simplify(tighter, variant.enumerating)
    if check:
        check.follow("simplification", tighter, result, variant.enumerating, shared.log)
    result.forest = shared.pipeline.recover_connectives(result.model)
    return result
