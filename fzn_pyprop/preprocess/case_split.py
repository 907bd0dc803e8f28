"""Name the cases of the constraints that hide a choice between linear relations of wide variables.

A search that fixes a wide variable before such a choice is made can refute it only value by value. With a Boolean for
each case, decided first, what is left is linear, and a contradiction in it is a cycle that one step refutes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import combinations

from fzn_pyprop.model.checker import variables_of
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Model, SearchPlan, Term, Var
from fzn_pyprop.model.residues import Classes, narrow_classes
from fzn_pyprop.parameters import Parameters

_LONGEST_EQUATION = 8
_RESIDUE_PASSES = 4
"""An equation takes quadratic work, and long ones or long chains of them seldom keep a class."""


def split_cases(model: Model, parameters: Parameters) -> Model:
    """The model with the same solutions, a Boolean for each case, and a plan that searches the wide variables last.

    Each new variable is a function of the old ones. Every domain must be finite.
    """
    cases = _Cases(model, parameters)
    for constraint in model.constraints:
        split = _SPLITS.get(constraint.kind)
        if split and sum(map(cases.is_wide, variables_of(constraint))) >= 2:
            split(cases, constraint)
    if _residues_conflict(model):
        cases.clause(())
    result = cases.model
    narrow = tuple([var for var in result.variables if not cases.is_wide(var) and var is not model.objective])
    result.plan = SearchPlan()
    result.plan.float_branchings = model.plan.float_branchings
    result.plan.branchings = [Branching(narrow, "dom_w_deg", "natural")]
    if isinstance(model.objective, Var) and not model.objective.is_float:
        toward = "indomain_reverse_split" if model.maximize else "indomain_split"
        result.plan.branchings.append(Branching((model.objective,), "input_order", toward))
    return result


def _residues_conflict(model: Model) -> bool:
    """As when two even numbers must have an odd sum, which no case helps to refute."""
    equations = []
    for number, constraint in enumerate(model.constraints):
        if constraint.control != 1:
            continue
        if constraint.kind == "int_lin_eq":
            factors, terms, total = constraint.args
            weights, addends = Counter[int](), zip((*factors, -1), (*terms, total), strict=True)
        elif constraint.kind == "int_mod" and not isinstance(constraint.args[1], Var):
            # The quotient has no variable, so it goes by a number that none has.
            weights, addends = (
                Counter({-1 - number: constraint.args[1]}),
                zip((-1, 1), constraint.args[::2], strict=True),
            )
        else:
            continue
        total = 0
        for factor, term in addends:
            domain = model.domains[term.index] if isinstance(term, Var) else IntSet.span(term, term)
            if domain and domain.size == 1:
                total -= factor * domain.min
            else:
                weights[term.index] += factor
        if len(weights) <= _LONGEST_EQUATION:
            equations.append((weights, total))
    classes: Classes = {}
    return not all(narrow_classes(classes, *equation) for equation in equations * _RESIDUE_PASSES)


class _Cases:
    def __init__(self, model: Model, parameters: Parameters) -> None:
        self.model = model.copy()
        self._wide_domain = parameters.creep_wide_domain
        self._left = parameters.most_cases
        self._known: dict[tuple[tuple[int, ...], tuple[Term, ...], int], Var] = {}

    def is_wide(self, var: Var) -> bool:
        domain = self.model.domains[var.index]
        return var.is_float or domain is None or domain.size > self._wide_domain

    def affords(self, count: int) -> bool:
        if count > self._left:
            return False
        self._left -= count
        return True

    def new_boolean(self) -> Var:
        return self.model.add_var("case", BOOLEAN, True, True)

    def at_most(self, weights: Sequence[int], terms: Sequence[Term], limit: int) -> Var:
        key = tuple(weights), tuple(terms), limit
        if key not in self._known:
            self._known[key] = self.new_boolean()
            self.model.constraints.append(Constraint("int_lin_le", key, self._known[key]))
        return self._known[key]

    def below(self, x: Term, y: Term) -> Var:
        return self.at_most((1, -1), (x, y), -1)

    def ends_before(self, start: Term, duration: Term, later: Term) -> Var:
        return self.at_most((1, 1, -1), (start, duration, later), 0)

    def clause(self, positive: Sequence[Term], negative: Sequence[Term] = ()) -> None:
        self.model.constraints.append(Constraint("bool_clause", (tuple(positive), tuple(negative))))


def _disequation(cases: _Cases, constraint: Constraint) -> None:
    """Also an equation that may have to be false."""
    is_equation = constraint.kind.endswith("eq")
    if (is_equation and (constraint.half or constraint.control == 1)) or not cases.affords(2):
        return
    if constraint.kind.startswith("int_lin"):
        weights, terms, total = constraint.args
    else:
        weights, terms, total = (1, -1), constraint.args, 0
    if isinstance(total, Var):
        weights, terms, total = (*weights, -1), (*terms, total), 0
    sides = [cases.at_most(weights, terms, total - 1), cases.at_most([-each for each in weights], terms, -total - 1)]
    if is_equation:
        cases.clause([*sides, constraint.control])
    else:
        cases.clause(sides, [constraint.control])


def _all_different(cases: _Cases, constraint: Constraint) -> None:
    xs = constraint.args[0]
    if cases.affords(len(xs) ** 2):
        for x, y in combinations(xs, 2):
            cases.clause([cases.below(x, y), cases.below(y, x)], [constraint.control])


def _extremum(cases: _Cases, constraint: Constraint) -> None:
    """Some entry reaches the result."""
    if constraint.kind == "int_abs":
        x, result = constraint.args
        entries = [((1, -1), x), ((1, 1), x)]
    else:
        result, xs = constraint.args if len(constraint.args) == 2 else (constraint.args[2], constraint.args[:2])
        entries = [((1, -1) if "max" in constraint.kind else (-1, 1), x) for x in xs]
    if cases.affords(len(entries)):
        cases.clause([cases.at_most(weights, (result, x), 0) for weights, x in entries], [constraint.control])


def _lex(cases: _Cases, constraint: Constraint) -> None:
    """A pair is out of order only after one in strict order."""
    xs, ys = constraint.args
    if not cases.affords(2 * len(xs)):
        return
    earlier: list[Term] = []
    for x, y in zip(xs, ys, strict=False):
        cases.clause(earlier, [cases.below(y, x), constraint.control])
        earlier.append(cases.below(x, y))
    if len(xs) > len(ys) or (len(xs) == len(ys) and "lesseq" not in constraint.kind):
        cases.clause(earlier, [constraint.control])


def _disjunctive(cases: _Cases, constraint: Constraint) -> None:
    starts, durations, *optional = constraint.args
    if not cases.affords(len(starts) ** 2):
        return
    if constraint.kind == "fzn_disjunctive":
        optional = [[cases.below(0, duration) for duration in durations]]
    for a, b in combinations(range(len(starts)), 2):
        orders = [cases.ends_before(starts[i], durations[i], starts[j]) for i, j in ((a, b), (b, a))]
        cases.clause(orders, [constraint.control, *(present[i] for present in optional for i in (a, b))])


def _diffn(cases: _Cases, constraint: Constraint) -> None:
    xs, ys, widths, heights = constraint.args
    if not cases.affords(2 * len(xs) ** 2):
        return
    for a, b in combinations(range(len(xs)), 2):
        orders = [
            cases.ends_before(places[i], sizes[i], places[j])
            for places, sizes in ((xs, widths), (ys, heights))
            for i, j in ((a, b), (b, a))
        ]
        cases.clause(orders, [constraint.control])


def _cumulative(cases: _Cases, constraint: Constraint) -> None:
    """The tasks that run when one starts fit the capacity."""
    starts, durations, demands, capacity = constraint.args
    model = cases.model
    if constraint.control != 1 or not cases.affords(3 * len(starts) ** 2):
        return
    for time in starts:
        weights: list[int] = [-1]
        shares: list[Term] = [capacity]
        for start, duration, demand in zip(starts, durations, demands, strict=True):
            excuses = cases.below(time, start), cases.ends_before(start, duration, time)
            idle = cases.new_boolean()
            model.constraints.append(Constraint("array_bool_or", (excuses,), idle))
            running = model.add_var("case", BOOLEAN, False, True)
            model.constraints.append(Constraint("int_eq", (running, 0), idle))
            if isinstance(demand, Var):
                share = model.add_var(
                    "share", (model.domains[demand.index] or BOOLEAN) | IntSet.span(0, 0), False, True
                )
                model.constraints.append(Constraint("int_times", (running, demand, share)))
                running, demand = share, 1
            weights.append(demand)
            shares.append(running)
        model.constraints.append(Constraint("int_lin_le", (tuple(weights), tuple(shares), 0)))


_SPLITS: dict[str, Callable[[_Cases, Constraint], None]] = {
    **dict.fromkeys(("int_ne", "int_eq", "int_lin_ne", "int_lin_eq"), _disequation),
    **dict.fromkeys(("int_abs", "int_max", "int_min", "array_int_maximum", "array_int_minimum"), _extremum),
    **dict.fromkeys(("pyprop_lex_less_int", "pyprop_lex_lesseq_int"), _lex),
    **dict.fromkeys(("fzn_disjunctive", "fzn_disjunctive_strict", "pyprop_disjunctive_strict_opt"), _disjunctive),
    "fzn_all_different_int": _all_different,
    "fzn_diffn": _diffn,
    "fzn_cumulative": _cumulative,
}
