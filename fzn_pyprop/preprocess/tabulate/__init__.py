"""Make one table of each small cluster of constraints that a model repeats; see docs/trees.md."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from math import prod

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model, Var, sources_of
from fzn_pyprop.preprocess.postsolve import DefinedVariable
from fzn_pyprop.preprocess.tabulate.clusters import ConstraintCluster, find_clusters
from fzn_pyprop.preprocess.tabulate.expressions import Subexpressions
from fzn_pyprop.preprocess.tabulate.pairing import pair_terms
from fzn_pyprop.preprocess.weights import LOGICAL, weight_of

_FEWEST_COPIES, _FEWEST_COPIES_UNASKED = 2, 4
_MOST_EVALUATIONS = 500_000
"""Of a part on a row, for all shapes together."""
_MOST_STATES_UNASKED = 200_000
"""Lists of subdomains, which bound the size of the tree."""
_LEAST_GAIN = 1.5
_LEAST_SHARE = 0.5


def tabulate(model: Model, is_asked: bool) -> Model | None:
    """A model with the same solutions, after postsolve; None if nothing would change.

    Unless it `is_asked`, tables must replace most of the propagators. Every domain must be finite.
    """
    if not all(model.domains):
        return None
    expressions = Subexpressions(model)
    if is_asked and (paired := pair_terms(expressions)):
        expressions = Subexpressions(paired)
    copies: dict[Hashable, list[ConstraintCluster]] = defaultdict(list)
    for cluster in find_clusters(expressions):
        if _is_stronger_as_one(cluster) and (is_asked or _is_faster_as_one(cluster, expressions)):
            copies[cluster.shape(expressions)].append(cluster)
    chosen, evaluations = [], 0
    for clusters in sorted(copies.values(), key=lambda clusters: -len(clusters)):
        evaluations += prod(map(expressions.size, clusters[0].scope)) * len(clusters[0].parts)
        if len(clusters) >= (_FEWEST_COPIES if is_asked else _FEWEST_COPIES_UNASKED):
            chosen += [clusters] if evaluations <= _MOST_EVALUATIONS else []
    dropped = _replaced(expressions, [cluster for clusters in chosen for cluster in clusters])
    least = 0 if is_asked else _LEAST_SHARE * sum(map(weight_of, model.constraints))
    return _rewritten(expressions, chosen, dropped) if dropped and sum(map(weight_of, dropped)) >= least else None


def _is_stronger_as_one(cluster: ConstraintCluster) -> bool:
    """A lone clause or table is domain consistent already."""
    kinds = [rule.kind for rule in cluster.parts]
    is_lone = len(kinds) == 1 and (kinds[0] in LOGICAL or "table" in kinds[0])
    return len(cluster.scope) + (cluster.result is not None) > 2 and not is_lone


def _is_faster_as_one(cluster: ConstraintCluster, expressions: Subexpressions) -> bool:
    states = prod(2 ** expressions.size(var) - 1 for var in cluster.scope)
    arity = len(cluster.scope) + (cluster.result is not None)
    return states <= _MOST_STATES_UNASKED and sum(map(weight_of, cluster.parts)) >= _LEAST_GAIN * arity


def _replaced(expressions: Subexpressions, clusters: list[ConstraintCluster]) -> set[Constraint]:
    """What the tables enforce, and the definitions that nothing else needs."""
    covered = {rule for cluster in clusters for rule in cluster.parts}
    columns = {var for cluster in clusters for var in cluster.scope}
    results = {cluster.result for cluster in clusters}
    dropped = {rule for rule in covered if rule not in expressions.results}
    for var, rule in reversed(expressions.definitions.items()):
        is_needed = var in columns or any(use is not rule and use not in dropped for use in expressions.uses[var])
        if var in results or (rule in covered and not is_needed):
            dropped.add(rule)
    return dropped


def _rewritten(expressions: Subexpressions, chosen: list[list[ConstraintCluster]], dropped: set[Constraint]) -> Model:
    model = expressions.model.copy()
    model.constraints = [rule for rule in model.constraints if rule not in dropped]
    in_tables: set[Var] = set()
    for clusters in chosen:
        cells, arity = clusters[0].cells(expressions), len(clusters[0].columns)
        results = IntSet.of(cells[arity - 1 :: arity])
        for cluster in clusters:
            model.constraints.append(Constraint("pyprop_table_int", (tuple(cluster.columns), cells)))
            model.constraints[-1].sources = sources_of(cluster.parts)
            in_tables.update(cluster.columns)
            if cluster.result:
                model.domains[cluster.result.index] = results
    steps = []
    for var, rule in expressions.definitions.items():
        domain = expressions.domain(var)
        if rule in dropped or rule.control is var:
            steps.append(DefinedVariable(var, rule))
        if rule in dropped and var not in in_tables:
            model.domains[var.index] = IntSet.span(domain.min, domain.min)
    model.postsolve += tuple(reversed(steps))
    return model
