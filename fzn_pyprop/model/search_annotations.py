"""Reads the solve item's annotations into a search plan. Those that it does not know, it ignores."""

from typing import Any

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import INFINITY, Call, Expression
from fzn_pyprop.model.problem import Branching, Restart, SearchPlan, SetVar, Var
from fzn_pyprop.model.scope import BASES, Scope, array_type

VARIABLE_RULES = (
    *("input_order", "first_fail", "anti_first_fail", "smallest", "largest"),
    *("occurrence", "most_constrained", "max_regret", "dom_w_deg", "impact"),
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
        elif not isinstance(note, Call):
            continue
        elif note.name in ("seq_search", "warm_start_array"):
            _check_count(note, 1)
            if not isinstance(note.args[0], list):
                raise InputError(f"{note.name} takes an array of annotations")
            extend_plan(plan, note.args[0], scope)
        elif note.name in ("int_search", "bool_search", "set_search"):
            plan.branchings.append(_branching(note, scope))
        elif note.name == "float_search":
            plan.float_branchings.append(_float_branching(note, scope))
        elif note.name == "warm_start":
            _warm_start(plan, note, scope)
        elif note.name == "relax_and_reconstruct":
            _lns(plan, note, scope)
        elif note.name in ("restart_constant", "restart_linear", "restart_luby", "restart_geometric"):
            plan.restart = _restart(note, scope)


def _check_count(note: Call, *allowed: int) -> None:
    if len(note.args) not in allowed:
        counts = " or ".join(map(str, allowed))
        raise InputError(f"{note.name} takes {counts} argument{'s' * (counts != '1')}, not {len(note.args)}")


def _branching(note: Call, scope: Scope) -> Branching:
    _check_count(note, 3, 4)
    array, select, choose = note.args[:3]
    over_sets = note.name == "set_search"
    # Hand-written files search Booleans with int_search, and the meaning is plain.
    base = BASES["set" if over_sets else "bool" if scope.element_base(array) == BASES["bool"] else "int"]
    terms = scope.require(array, array_type(base, True), f"argument 1 of {note.name}")
    return _search(terms, select, choose, over_sets, 0.0)


def _float_branching(note: Call, scope: Scope) -> Branching:
    _check_count(note, 4, 5)
    array, precision, select, choose = note.args[:4]
    terms = scope.require(array, array_type(BASES["float"], True), "argument 1 of float_search")
    width = scope.number(precision, "the precision of float_search")
    if width == INFINITY:
        raise InputError("the precision of float_search is infinite")
    return _search(terms, select, choose, False, max(0.0, width))


def _search(terms: tuple[Any, ...], select: Any, choose: Any, over_sets: bool, precision: float) -> Branching:
    return Branching(
        tuple([term for term in terms if isinstance(term, Var | SetVar)]),
        select if select in VARIABLE_RULES else "input_order",
        choose if choose in VALUE_RULES else "indomain_min",
        over_sets,
        precision,
    )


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
