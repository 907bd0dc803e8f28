"""Small groups of constraints over one scope, and the relation of each."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable
from functools import cache
from itertools import chain, compress, product
from typing import Any

from fzn_pyprop.model.checker import satisfies
from fzn_pyprop.model.definitions import defined_value
from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.preprocess.tabulate.expressions import Expression, Subexpressions

_MOST_WIDENING = 2
"""A constraint joins a cluster that has all its variables, and at most this many more."""


class ConstraintCluster:
    def __init__(self, expression: Expression, result: Var | None = None) -> None:
        self.parts = dict(expression.parts)
        self.scope = expression.scope
        self.result = result
        """A variable that it defines and that stays in the model. It is the last column."""
        self.columns: list[Var] = []

    def shape(self, expressions: Subexpressions) -> Hashable:
        """Equal for clusters that differ only in their variables. This also puts the columns in order."""
        counts = Counter(var for rule in self.parts for var in expressions.variables[rule])
        self.columns = sorted([var for var in counts if var in self.scope], key=lambda var: -counts[var])
        self.columns += [self.result] if self.result else []
        numbers = {var: (number,) for number, var in enumerate(dict.fromkeys([*self.columns, *counts]))}
        rules = [
            (rule.kind, _renamed((rule.args, rule.control, expressions.results.get(rule)), numbers), rule.half)
            for rule in self.parts
        ]
        return repr(rules), len(self.scope), tuple(map(expressions.domain, numbers))

    def cells(self, expressions: Subexpressions) -> tuple[int, ...]:
        """The rows one after another. A part is evaluated once for each assignment of its own variables."""
        free = self.columns[: len(self.scope)]
        rows = list(product(*map(expressions.domain, free)))
        table = dict(zip(free, zip(*rows, strict=True), strict=True))
        allowed = [True] * len(rows)
        for rule in self.parts:
            result = expressions.results.get(rule)
            outcomes = _evaluate(expressions, rule, result, table, len(rows))
            if result:
                table[result] = outcomes
            else:
                allowed = list(map(min, allowed, map(bool, outcomes)))
        return tuple(chain.from_iterable(compress(zip(*[table[var] for var in self.columns], strict=True), allowed)))


def _renamed(argument: Any, numbers: dict[Var, tuple[int]]) -> Any:
    if type(argument) is tuple:
        return [_renamed(each, numbers) for each in argument]
    return numbers[argument] if type(argument) is Var else argument


def _evaluate(
    expressions: Subexpressions, rule: Constraint, result: Var | None, table: dict[Var, tuple[int, ...]], count: int
) -> tuple[int, ...]:
    inputs = [var for var in expressions.variables[rule] if var is not result]
    indices = [var.index for var in inputs]

    @cache
    def outcome(*row: int) -> int:
        values = dict(zip(indices, row, strict=True))
        return defined_value(rule, result, values) if result else satisfies(rule, values)

    return tuple(map(outcome, *[table[var] for var in inputs])) if inputs else (outcome(),) * count


def find_clusters(expressions: Subexpressions) -> list[ConstraintCluster]:
    """Those that restrict their scope, and those that define a variable which a large constraint needs."""
    small: list[Expression] = []
    needed: dict[Var, None] = {}
    for rule, variables in expressions.variables.items():
        result = expressions.results.get(rule)
        if result is None and (expression := expressions.expand(rule)):
            small += [expression] if expression.scope else []
        elif result is None or not expressions.expansion_of(result):
            needed |= dict.fromkeys(variables)
    clusters = _merged(small)
    for var in needed:
        expression = expressions.expansion_of(var)
        if expression and expression.scope:
            clusters.append(ConstraintCluster(expression, var))
    return clusters


def _merged(small: list[Expression]) -> list[ConstraintCluster]:
    clusters: list[ConstraintCluster] = []
    over: dict[Var, list[ConstraintCluster]] = defaultdict(list)
    for expression in sorted(small, key=lambda expression: -len(expression.scope)):
        scope = expression.scope.keys()
        widest = len(scope) + (_MOST_WIDENING if len(expression.parts) > 1 else 0)
        nearby = min([over[var] for var in scope], key=len)[-50:]
        hosts = [cluster for cluster in nearby if len(cluster.scope) <= widest and scope <= cluster.scope.keys()]
        if hosts:
            hosts[-1].parts |= expression.parts
        elif len(scope) > 2:
            clusters.append(ConstraintCluster(expression))
            for var in scope:
                over[var].append(clusters[-1])
    return clusters
