"""Put a task itself on the machines of its options.

`alternative` gives each option a start of its own, which equals the task's if the option occurs. Until it does, the
machine would know nothing of when the task can run, and so could rule no option out.
"""

from collections import Counter, defaultdict

from fzn_pyprop.model.problem import Constraint, Model, Term, Var

_RESOURCES = ("pyprop_disjunctive_strict_opt", "fzn_cumulative")
_LONGEST_CHAIN = 4
"""From a demand through its 0/1 factor, the Boolean of that and a conjunction to the control of the equality."""


def with_shared_starts(model: Model) -> Model:
    """A model with the same solutions."""
    equalities = [
        (each.args[0], each.args[1], each.control)
        for each in model.constraints
        if each.kind == "int_eq" and type(each.control) is type(each.args[0]) is type(each.args[1]) is Var
    ]
    uses = Counter([var for equality in equalities for var in equality[:2]])
    tasks = {
        own: (task, occurs)
        for x, y, occurs in equalities
        for own, task in ((x, y), (y, x))
        if uses[own] == 1 < uses[task]
    }
    if not tasks:
        return model
    conditions = _conditions(model.constraints)

    def start_of(start: Term, demand: Term) -> Term:
        return tasks[start][0] if start in tasks and _requires(conditions, demand, tasks[start][1]) else start

    result = model.copy()
    for place, each in enumerate(model.constraints):
        if each.kind in _RESOURCES and (starts := tuple(map(start_of, each.args[0], each.args[2]))) != each.args[0]:
            result.constraints[place] = each.rewritten(each.kind, (starts, *each.args[1:]), each.control, each.half)
    return model if result.constraints == model.constraints else result


def _conditions(constraints: list[Constraint]) -> dict[Term, list[Term]]:
    """By variable, terms that are not 0 wherever it is not."""
    conditions: dict[Term, list[Term]] = defaultdict(list)
    for each in constraints:
        kind, args = each.kind, each.args
        if kind == "array_bool_and" and type(each.control) is Var:
            conditions[each.control] += args[0]
        elif each.control != 1:
            continue
        elif kind == "bool_clause" and len(args[0]) == len(args[1]) == 1:
            conditions[args[1][0]].append(args[0][0])
        elif kind == "int_times":
            conditions[args[2]] += args[:2]
        elif kind == "bool2int":
            conditions[args[1]].append(args[0])
        elif kind == "int_lin_eq" and len(args[0]) == 2 and all(args[0]) and args[2] == 0:
            conditions[args[1][0]].append(args[1][1])
            conditions[args[1][1]].append(args[1][0])
    return conditions


def _requires(conditions: dict[Term, list[Term]], demand: Term, occurs: Term) -> bool:
    reached = {demand}
    for _ in range(_LONGEST_CHAIN):
        if occurs not in reached:
            reached.update([term for var in reached if type(var) is Var for term in conditions.get(var, ())])
    return occurs in reached
