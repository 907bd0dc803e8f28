"""Conflicts among the constraints of a FlatZinc model, which is all that the solver itself sees."""

from collections.abc import Sequence

from fzn_pyprop.model.checker import variables_of
from fzn_pyprop.model.definitions import defines_totally
from fzn_pyprop.model.intset import BOOLEAN
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.search.conflicts.conflict import Conflict
from fzn_pyprop.search.conflicts.deciding import Decider, Decision
from fzn_pyprop.search.conflicts.deletion import Members
from fzn_pyprop.search.conflicts.guarded import Guarded


class FlatConflict(Conflict):
    """Among the `soft` constraints, by their places. `hard` has the others, and the two have no solution together."""

    def __init__(self, hard: Model, soft: Sequence[Constraint], decider: Decider) -> None:
        def decide(members: Members, work: int) -> Decision:
            model = hard.copy()
            model.constraints += [soft[member] for member in sorted(members)]
            return decider.decide(model, work)

        model = hard.copy()
        self.soft = soft
        selectors = [_guard(model, each) for each in soft]
        self.guarded = Guarded(model, selectors, decider)
        super().__init__(range(len(soft)), decide, self.guarded, decider.parameters)


def split(model: Model) -> tuple[Model, list[Constraint]]:
    """A model with only what defines the compiler's variables, and the constraints that the modeller would know."""
    hard, soft = model.copy(), []
    hard.constraints = []
    taken = set(model.output_variables())
    for constraint in model.constraints:
        kind = KINDS[constraint.kind]
        defined = _defined_by(model, constraint, taken)
        if defined or (kind.has_floats and kind.fails is None):  # A float function cannot be guarded.
            taken.update([defined] if defined else [])
            hard.constraints.append(constraint)
        else:
            soft.append(constraint)
    return hard, soft


def _defined_by(model: Model, constraint: Constraint, taken: set[Var]) -> Var | None:
    if isinstance(control := constraint.control, Var):
        is_open = control.introduced and model.domains[control.index] == BOOLEAN
        return control if is_open and (constraint.half or control not in taken) else None
    # The compiler declares a variable after those from which it is made.
    last = max(variables_of(constraint), key=lambda var: var.index, default=None)
    is_open = last is not None and last.introduced and last not in taken
    return last if last and is_open and defines_totally(model, constraint, last) else None


def _guard(model: Model, constraint: Constraint) -> Var:
    selector = model.add_var("a constraint's selector", BOOLEAN, True, True)
    if constraint.control == 1:
        model.constraints.append(constraint.rewritten(constraint.kind, constraint.args, selector, True))
    else:
        truth = model.add_var("a constraint's truth", BOOLEAN, True, True)
        model.constraints.append(constraint.rewritten(constraint.kind, constraint.args, truth, constraint.half))
        model.constraints.append(Constraint("bool_eq", (truth, constraint.control), selector, True))
    return selector
