"""Seeded random whole models."""

from fzn_pyprop.model.checker import satisfies
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Restart
from fzn_pyprop.search.branching.integers import CHOICES, SELECTIONS
from tests.support.drawing import Draw, print_variables

INT_KINDS = ["int_ne", "int_ne", "int_le", "int_lt", "int_eq", "int_max", "int_min", "int_times", "int_plus", "int_abs"]
INT_KINDS += ["int_lin_le", "int_lin_le", "int_lin_eq", "int_lin_ne", "array_var_int_element", "array_int_element"]
INT_KINDS += ["int_div", "int_mod", "set_in", "bool_clause", "bool_clause", "bool_xor", "array_bool_xor", "bool2int"]


class PoolDraw(Draw):
    """Takes every term from a fixed pool of variables, so that constraints meet."""

    def __init__(self, seed, ints, bools, width):
        super().__init__(seed)
        self.pool = [self.model.add_var(f"x{n}", self.domain(-2, width, width)) for n in range(ints)]
        self.flags = [self.model.add_var(f"b{n}", IntSet.span(0, 1), True) for n in range(bools)]

    def int(self, low=-4, high=5, most=5):
        return self.randint(low, high) if self.random() < 0.1 else self.choice(self.pool)

    def bool(self):
        return self.choice(self.flags)

    def set(self):
        return self.constant_set()


def random_model(seed, ints=4, bools=3, width=4, constraints=6, kinds=INT_KINDS):
    """Most constraints are drawn until they admit one planted assignment, so that most models have solutions."""
    draw = PoolDraw(seed, ints, bools, width)
    model = draw.model
    planted = [draw.choice(list(domain)) for domain in model.domains]
    while len(model.constraints) < constraints:
        kind = draw.choice(kinds)
        control = draw.bool() if draw.random() < 0.5 else 1
        constraint = Constraint(kind, draw.arguments(kind), control, draw.random() < 0.5)
        if satisfies(constraint, planted) or draw.random() < 0.3 / constraints:
            model.constraints.append(constraint)
    print_variables(model, draw.sample(model.variables, draw.randint(0, len(model.variables))))
    _add_annotations(draw)
    return draw


def _add_annotations(draw):
    model = draw.model
    for _ in range(draw.choice([0, 1, 1, 2])):
        variables = tuple(draw.sample(model.variables, draw.randint(0, len(model.variables))))
        model.plan.branchings.append(Branching(variables, draw.choice(list(SELECTIONS)), draw.choice(list(CHOICES))))
    if draw.random() < 0.4:
        model.plan.restart = Restart(draw.choice(["constant", "linear", "luby", "geometric"]), draw.randint(1, 3), 1.5)
    if draw.random() < 0.3:
        model.plan.warm_start = [(var, draw.randint(-1, 3)) for var in draw.sample(model.variables, 3)]


def add_objective(draw):
    model = draw.model
    terms = draw.sample(model.variables, min(len(model.variables), draw.randint(1, 6)))
    weights = [draw.choice([-3, -1, 1, 2, 5]) for _ in terms]
    model.objective = model.add_var("objective", IntSet.span(-500, 500))
    model.maximize = draw.random() < 0.5
    model.constraints.append(Constraint("int_lin_eq", ((*weights, -1), (*terms, model.objective), 0)))
    return lambda values: sum(weight * values[term.index] for weight, term in zip(weights, terms, strict=True))
