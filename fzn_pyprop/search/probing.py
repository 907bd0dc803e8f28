"""Probing whose results reach the model, and so its linear relaxation and later engines; see docs/simplification.md."""

from typing import Any

import cython

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.native import Keyed, Vec, f64, i64, i128, wide
from fzn_pyprop.preprocess.facts import Facts
from fzn_pyprop.preprocess.simplify import simplify
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.propagators.posting.post import post_model
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.prober import Prober
from fzn_pyprop.search.shared import Shared


def probed(variant: Variant, shared: Shared, work: int) -> Variant:
    """A variant of the same variables with narrower domains and more equivalences, or this one if none is found."""
    model, parameters = variant.model, shared.parameters
    reading = parameters.work_of_reading_for_probing * (len(model.variables) + len(model.constraints))
    if variant.dynamic_symmetries or not shared.options.preprocess or reading >= work:
        return variant
    engine = Engine(False)
    context = post_model(model, engine, parameters)
    tighter = None
    if Inspector(engine).propagate():
        prober = Prober(context, len(model.variables))
        prober.run(work - reading)
        if engine.store.failed:
            tighter = model.copy()
            tighter.constraints = [Constraint("bool_clause", ((), ()))]
        elif prober.findings:
            tighter = _facts(model, prober).added_to(model)
    engine.raise_interruption()
    shared.statistics.add({"work": reading + engine.store.work})
    return variant if tighter is None else _simplified(variant, tighter, shared)


def probed_in_place(instance: Instance) -> Variant | None:
    """Probes an engine that has not searched yet, for as long as that finds enough.

    If much is settled, it gives a smaller variant that is worth posting instead, and tells the pipeline what holds.
    """
    shared, variant, parameters = instance.shared, instance.variant, instance.parameters
    if not instance.loop.settle():
        return None
    model = variant.posted
    size = len(model.variables) + len(model.constraints)
    prober = Prober(instance.context, len(model.variables))
    gauge = _Gauge(model, prober)
    step = parameters.probing_slice + parameters.probing_slice_per_item * size
    last_work = instance.store.work + parameters.most_first_probing + step
    gain, earlier = gauge.gain(), -1.0
    while gain - earlier >= parameters.least_gain_of_probing_slice and instance.store.work < last_work:
        prober.run(instance.store.work + step)
        if not instance.loop.settle():
            return None
        gain, earlier = gauge.gain(), gain
    if gain < parameters.least_gain_for_posting_again:
        return None
    shared.log(f"propagation and probing settle {gain:.0%} of the variables")
    facts = _facts(model, prober)
    shared.pipeline.facts = facts.without(
        variant.altered.union(range(len(shared.model.variables), len(model.variables)))
    )
    result = _simplified(variant, facts.added_to(variant.model), shared)
    result.forest = shared.pipeline.recover_connectives(result.model)
    return result


@cython.final
@cython.cclass
class _Gauge:
    _prober: Prober
    _open: Vec[Keyed]
    """The variables that the model leaves open, each with half the width of its range."""

    def __init__(self, model: Model, prober: Prober) -> None:
        self._prober = prober
        domains: list[Any] = model.domains
        latest = None
        width: i128 = 0
        for index in range(len(domains)):
            if domains[index] is not latest:
                latest = domains[index]
                low: i64 = latest.ranges[0][0]
                high: i64 = latest.ranges[-1][1]
                width = wide(high) - low
            if width:
                self._open.push(Keyed(index, cython.cast(i64, (width - 1) // 2)))

    def gain(self) -> float:
        """The share of those that are merged, or have lost half of their range."""
        prober = self._prober
        count: i64 = len(prober.equivalences)
        for entry in self._open.each():
            is_halved: bool = wide(prober.high(entry.key)) - prober.low(entry.key) <= entry.item
            count += is_halved
        return count / cython.cast(f64, self._open.size) if self._open.size else 0.0


def _facts(model: Model, prober: Prober) -> Facts:
    """Those that the model does not state."""
    facts = Facts()
    domains: list[Any] = model.domains
    has_floats: bool = model.has_floats
    for index in range(len(domains)):
        ranges: tuple[Any, ...] = domains[index].ranges
        low: i64 = prober.low(index)
        high: i64 = prober.high(index)
        if (low > ranges[0][0] or high < ranges[-1][1]) and not (has_floats and model.variables[index].is_float):
            facts.bounds[index] = low, high
    for first, second, is_same in prober.equivalences:
        if prober.low(first) < prober.high(first) and prober.low(second) < prober.high(second):
            total: Any = prober.low(first)
            total += -prober.low(second) if is_same else prober.high(second)
            pair = (model.variables[first], model.variables[second])
            facts.relations.append(Constraint("int_lin_eq", ((1, -1 if is_same else 1), pair, total)))
    return facts


def _simplified(variant: Variant, tighter: Model, shared: Shared) -> Variant:
    result, check = Variant(tighter, variant.enumerating), shared.options.solution_check
    result.known_values = variant.known_values
    if check:
        check.follow("probing", variant.model, result, True, shared.log)
    result.model = simplify(tighter, variant.enumerating)
    if check:
        check.follow("simplification", tighter, result, variant.enumerating, shared.log)
    return result
