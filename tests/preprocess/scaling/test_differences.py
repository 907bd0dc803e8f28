"""Schedules on their grids, against exact reals."""

import z3

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.options import Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.scaling import scale_floats
from tests.search.floats.test_float_solver import check_answer
from tests.support.drawing import assert_covered, seeds
from tests.support.mixed_models import RELATIONS, MixedModel


class Schedule(MixedModel):
    """Nearly all its rows have weights of one magnitude, beside that of an integer."""

    def new_float(self, is_free=False):
        return super().new_float(is_free or self.random() < 0.3)

    def relation(self):
        name, scale = self.choice(["le"] * 20 + ["eq"] * 4 + ["lt", "ne"]), self.choice([1, 1, 1, 2, 0.5])
        weights = [self.number(scale * self.choice([1, -1] * 15 + [2])) for _ in range(2)] + [self.number()]
        terms, limit = [self.term(), self.term(), self.conversion(self.choice(self.integers))], self.number()
        total = sum(w[1] * x[1] for w, x in zip(weights, terms, strict=True))
        self.post_relation(f"float_lin_{name}", RELATIONS[name](total, limit[1]), weights, terms, limit)

    rounding = product = relation

    def post_relation(self, name, meaning, *arguments):
        if self.random() < 0.05:
            return super().post_relation(name, meaning, *arguments)
        control = self.choice(self.booleans)
        self.post(f"{name}_imp", *arguments, control)
        self.facts.append(z3.Implies(control[1], meaning))
        other = self.choice(self.booleans)
        self.post("bool_clause", [control, other], [])
        self.facts.append(z3.Or(control[1], other[1]))


def test_a_grid_loses_no_optimum_and_no_ray():
    statuses = set()
    for seed in seeds(60):
        drawn = Schedule(seed)
        model = build_model(drawn.text.encode())
        is_free = scale_floats(model, Parameters(), True).model.has_floats
        if is_free and not scale_floats(model, Parameters(), False).model.has_floats:
            statuses.add(check_answer(drawn))
    assert_covered(statuses == set(Status))
