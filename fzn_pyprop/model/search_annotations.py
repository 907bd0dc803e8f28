"""Reads the solve item's annotations into a search plan. Those that it does not know, it only lists there."""

from typing import Any

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import INFINITY, Call, Expression
from fzn_pyprop.model.problem import Branching, Model, Priority, Restart, SearchPlan, SetVar, Var
from fzn_pyprop.model.scope import BASES, Scope, array_type

VARIABLE_RULES = (
    *("input_order", "first_fail", "anti_first_fail", "smallest", "largest"),
    *("occurrence", "most_constrained", "max_regret", "dom_w_deg", "impact"),
)
OTHER_SOLVERS_RULES = (
    *("random_order", "smallest_largest", "largest_smallest", "afc_min", "afc_max", "afc_size_min"),
    *("action_min", "action_max", "action_size_min", "action_size_max"),
)
"""Gecode's and Chuffed's. They do not apply to floats."""
_SYNONYMS = {"random": "random_order", "afc_size_max": "dom_w_deg"} | {
    rule.replace("action", "activity"): rule for rule in OTHER_SOLVERS_RULES if rule.startswith("action")
}
_DEFAULT_SEARCHES = ("int_default_search", "bool_default_search", "set_default_search", "float_default_search")
_READ_ELSEWHERE = (
    *_DEFAULT_SEARCHES,
    "goal_hierarchy",
    "on_restart",
    "empty_annotation",
    "mzn_path",
    "mzn_constraint_name",
    "mzn_expression_name",
)
VALUE_RULES = (
    *("indomain_min", "indomain", "indomain_max", "indomain_middle", "indomain_median", "indomain_random"),
    *("indomain_split", "indomain_split_random", "indomain_reverse_split", "indomain_interval"),
    *("outdomain_min", "outdomain_max", "outdomain_median", "outdomain_random"),
)


def extend_plan(plan: SearchPlan, annotations: list[Expression], scope: Scope) -> None:
    for note in annotations:
        if note == "restart_none":
            plan.restart = Restart("none")
        elif _name(note) in _READ_ELSEWHERE:
            continue
        elif not isinstance(note, Call):
            plan.not_understood.append(f"{_name(note)}, which is ignored")
        elif note.name in ("seq_search", "warm_start_array"):
            _check_count(note, 1)
            if not isinstance(note.args[0], list):
                raise InputError(f"{note.name} takes an array of annotations")
            extend_plan(plan, note.args[0], scope)
        elif note.name in ("int_search", "bool_search", "set_search"):
            plan.branchings.append(_branching(plan, note, scope))
        elif note.name == "int_assign":
            _check_count(note, 2)
            extend_plan(plan, [Call("int_search", [note.args[0], "input_order", note.args[1]])], scope)
        elif note.name == "priority_search":
            _priority_search(plan, note, scope)
        elif note.name == "float_search":
            plan.float_branchings.append(_float_branching(plan, note, scope))
        elif note.name == "warm_start":
            _warm_start(plan, note, scope)
        elif note.name == "relax_and_reconstruct":
            _lns(plan, note, scope)
        elif note.name in ("restart_constant", "restart_linear", "restart_luby", "restart_geometric"):
            plan.restart = _restart(note, scope)
        else:
            plan.not_understood.append(f"{note.name}, which is ignored")


def add_default_searches(model: Model, annotations: list[Expression]) -> None:
    """Gecode's rules for the modeller's variables of a type that no other annotation names. They come last."""
    notes = {note.name: note for note in annotations if isinstance(note, Call) and note.name in _DEFAULT_SEARCHES}
    if not notes:
        return
    plan = model.plan
    taken = {term for each in plan.branchings + plan.float_branchings for term in each.variables}
    taken.update([model.objective], *[each.members.values() for each in model.sets])
    left = [var for var in model.variables if not var.introduced and var not in taken]
    own_sets = [
        each for each in model.sets if any(isinstance(m, Var) and not m.introduced for m in each.members.values())
    ]
    of_type: tuple[list[Any], ...] = (
        [var for var in left if not var.is_bool and not var.is_float],
        [var for var in left if var.is_bool],
        [each for each in own_sets if each not in taken],
        [var for var in left if var.is_float],
    )
    for name, terms in zip(_DEFAULT_SEARCHES, of_type, strict=True):
        if note := notes.get(name):
            _check_count(note, 2)
            if terms:
                searches = plan.float_branchings if name.startswith("float") else plan.branchings
                searches.append(_search(plan, name, tuple(terms), note.args))


def _name(note: Expression) -> str:
    return note.name if isinstance(note, Call) else note if isinstance(note, str) else "a value"


def _check_count(note: Call, *allowed: int) -> None:
    if len(note.args) not in allowed:
        counts = " or ".join(map(str, allowed))
        raise InputError(f"{note.name} takes {counts} argument{'s' * (counts != '1')}, not {len(note.args)}")


def _branching(plan: SearchPlan, note: Call, scope: Scope) -> Branching:
    _check_count(note, 3, 4)
    array, over_sets = note.args[0], note.name == "set_search"
    # Hand-written files search Booleans with int_search, and the meaning is plain.
    base = BASES["set" if over_sets else "bool" if scope.element_base(array) == BASES["bool"] else "int"]
    terms = scope.require(array, array_type(base, True), f"argument 1 of {note.name}")
    return _search(plan, note.name, terms, note.args[1:])


def _float_branching(plan: SearchPlan, note: Call, scope: Scope) -> Branching:
    _check_count(note, 4, 5)
    array, precision = note.args[:2]
    terms = scope.require(array, array_type(BASES["float"], True), "argument 1 of float_search")
    width = scope.number(precision, "the precision of float_search")
    if width == INFINITY:
        raise InputError("the precision of float_search is infinite")
    return _search(plan, note.name, terms, note.args[2:], max(0.0, width))


def _search(
    plan: SearchPlan, name: str, terms: tuple[Any, ...], rules: list[Expression], precision: float = 0.0
) -> Branching:
    """`rules` are those for the variable and the value, and perhaps the strategy."""
    variables = tuple([term for term in terms if isinstance(term, Var | SetVar)])
    select = _variable_rule(plan, name, rules[0])
    choose = _rule(plan, name, _name(rules[1]), VALUE_RULES)
    for strategy in rules[2:]:
        _rule(plan, name, _name(strategy), ("complete",))
    return Branching(variables, select, choose, name.startswith("set"), precision)


def _variable_rule(plan: SearchPlan, search: str, rule: Expression) -> str:
    known = VARIABLE_RULES if search.startswith("float") else VARIABLE_RULES + OTHER_SOLVERS_RULES
    synonym = _SYNONYMS.get(_name(rule), "")
    return synonym if synonym in known else _rule(plan, search, _name(rule), known)


def _rule(plan: SearchPlan, search: str, rule: str, known: tuple[str, ...]) -> str:
    """The first that is known stands in for an unknown one."""
    if rule in known:
        return rule
    plan.not_understood.append(f"{rule} in {search}, which becomes {known[0]}")
    return known[0]


def _priority_search(plan: SearchPlan, note: Call, scope: Scope) -> None:
    _check_count(note, 3, 4)
    array, searches, select = note.args[:3]
    base = BASES["bool" if scope.element_base(array) == BASES["bool"] else "int"]
    delegates = scope.require(array, array_type(base, True), "argument 1 of priority_search")
    if not isinstance(searches, list) or len(searches) != len(delegates):
        raise InputError(f"priority_search takes an array of {len(delegates)} annotations, one for each variable")
    priority = Priority(delegates, _variable_rule(plan, note.name, select))
    for strategy in note.args[3:]:
        _rule(plan, note.name, _name(strategy), ("complete",))
    for place, search in enumerate(searches):
        first = len(plan.branchings)
        extend_plan(plan, [search], scope)
        # In input order it is a seq_search, of which preprocessing can make more.
        if priority.select != "input_order":
            for branching in plan.branchings[first:]:
                branching.within = ((priority, place), *branching.within)


def _warm_start(plan: SearchPlan, note: Call, scope: Scope) -> None:
    _check_count(note, 2)
    base = scope.element_base(note.args[0])
    terms = scope.require(note.args[0], array_type(base, True), "argument 1 of warm_start")
    values = scope.require(note.args[1], array_type(base, False), "argument 2 of warm_start") if terms else ()
    hints: list[tuple[Any, int]] = []
    for term, value in zip(terms, values, strict=False):
        if isinstance(term, SetVar):
            hints += [(member, int(element in value)) for element, member in term.members.items()]
        elif isinstance(term, Var):
            hints.append((term, value))
    if base == BASES["float"]:
        from fzn_pyprop.model.ranks import MAX_RANK

        plan.float_warm_start += [(var, rank) for var, rank in hints if abs(rank) <= MAX_RANK]
    else:
        plan.warm_start += hints


def _lns(plan: SearchPlan, note: Call, scope: Scope) -> None:
    _check_count(note, 2, 3)
    base = scope.element_base(note.args[0])
    terms = scope.require(note.args[0], array_type(base, True), f"argument 1 of {note.name}")
    percentage = scope.require(note.args[1], BASES["int"], f"argument 2 of {note.name}")
    if base != BASES["float"]:
        plan.lns = (tuple([term for term in terms if isinstance(term, Var)]), min(max(percentage, 0), 100))
    if len(note.args) == 3:
        _warm_start(plan, Call("warm_start", [note.args[0], note.args[2]]), scope)


def _restart(note: Call, scope: Scope) -> Restart:
    policy = note.name.removeprefix("restart_")
    _check_count(note, 2 if policy == "geometric" else 1)
    scale = scope.require(note.args[-1], BASES["int"], f"the scale of {note.name}")
    base = scope.number(note.args[0], f"the base of {note.name}") if policy == "geometric" else 1.0
    return Restart(policy, max(scale, 1), max(1.0, base))
