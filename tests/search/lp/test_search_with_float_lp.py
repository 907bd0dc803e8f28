"""The LP's engine, searching a float model alone, gives the answer of a search that has an LP only at its leaves."""

import random

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.ranks import to_float
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.float_solver import FloatSolver
from fzn_pyprop.search.lp.engine import RelaxedEngine
from fzn_pyprop.search.scheduler import Scheduler
from fzn_pyprop.search.shared import Shared
from tests.support.drawing import assert_covered, seeds
from tests.support.parameters import EAGER_RELAXATION


class Drawn(random.Random):
    """Flows with fixed charges, disjunctions and a tour, in the ways in which they are written."""

    def __init__(self, seed):
        super().__init__(seed)
        self.variables, self.constraints, self.costs = [], [], {}
        self.flows = [self.new(self.choice(["0.0..4.5", "0.0..30.0", "-1.5..6.0"])) for _ in range(6)]
        self.booleans = [self.new("bool") for _ in range(4)]
        self.switches = [self.as_float(self.as_integer(each)) for each in self.booleans]
        self.costs |= {x: self.uniform(-0.5, 2) for x in self.flows} | {y: self.uniform(1, 9) for y in self.switches}
        for _ in range(3):
            self.row(dict.fromkeys(self.sample(self.flows, 3), -1.0), -self.uniform(1, 7))
        for _ in range(self.randint(4, 7)):
            self.choice([self.capacity, self.implication, self.disjunction, self.logic, self.distance, self.select])()
        if seed % 3 == 0:
            self.tour()
        objective = self.new("float")
        self.row(self.costs | {objective: -1.0}, 0.0, "eq")
        if seed % 4 == 1:
            total, objective = objective, self.new("-99..400")
            self.row({total: 1.0, self.as_float(objective): -0.7}, 0.0)
        self.text = "\n".join([*self.variables, *self.constraints, f"solve minimize {objective};"]).replace("'", "")

    def new(self, domain):
        self.variables.append(f"var {domain}: v{len(self.variables)};")
        return f"v{len(self.variables) - 1}"

    def post(self, name, *arguments):
        self.constraints.append(f"constraint {name}({', '.join(map(str, arguments))});")

    def as_integer(self, boolean):
        self.post("bool2int", boolean, integer := self.new("0..1"))
        return integer

    def as_float(self, integer):
        self.post("int2float", integer, x := self.new("float"))
        return x

    def row(self, terms, limit, relation="le", *control):
        self.post(f"float_lin_{relation}", list(terms.values()), list(terms), limit, *control)

    def guarded(self, terms, limit):
        self.row(terms, limit, self.choice(["le_imp", "le_imp", "le_reif", "eq_imp"]), guard := self.new("bool"))
        return guard

    def capacity(self):
        terms = {x: self.choice([1.0, 0.7]) for x in self.sample(self.flows, self.randint(1, 3))}
        self.row(terms | {self.choice(self.switches): -self.choice([6.5, 1e5])}, 0.0)

    def implication(self):
        guard, other = self.guarded({self.choice(self.flows): 1.0}, 0.0), self.choice(self.booleans)
        self.post("bool_clause", *self.choice([([guard, other], []), ([guard], [other])]))

    def disjunction(self):
        x, y = self.sample(self.flows, 2)
        guards = [self.guarded({x: sign, y: -sign}, -self.uniform(0.5, 3)) for sign in (1.0, -1.0)]
        self.post("bool_clause", guards + self.sample(self.booleans, self.randint(0, 1)), [])

    def logic(self):
        a, b = self.sample(self.booleans, 2)
        for positive, negative in self.choice([[([a], [b])], [([a], [b]), ([b], [a])], [([a, b], []), ([], [a, b])]]):
            self.post("bool_clause", positive, negative)

    def distance(self):
        self.post("float_max", *self.sample(self.flows, 2), greatest := self.new("float"))
        self.costs[greatest] = self.uniform(-1, 1)

    def select(self):
        index, entry = self.new("1..3"), self.new("float")
        self.post("array_var_float_element", index, self.sample(self.flows, 3), entry)
        self.costs |= {entry: self.uniform(-1, 1), self.as_float(index): self.uniform(-1, 1)}

    def tour(self):
        successors = [self.new("1..5") for _ in range(5)]
        self.post("pyprop_circuit", successors, 1)
        legs = [self.new("float") for _ in successors]
        for successor, leg in zip(successors, legs, strict=True):
            self.post("array_float_element", successor, [self.uniform(1, 9) for _ in successors], leg)
        self.costs |= dict.fromkeys(legs, 1.0)
        self.row({legs[0]: 1.0, self.flows[0]: -1.0}, 3.0)


def search_alone(model, seed, changes):
    """Returns the best objective, or None, and the figures of the LP."""
    shared = Shared(model, Options(seed=seed, parameters=Parameters(**changes)))
    relaxed, scheduler = RelaxedEngine(Variant(model), shared), Scheduler(shared)
    scheduler.add(relaxed.subsolvers)
    while not shared.is_exhausted:
        scheduler.step()
        assert shared.best is None or violation(model, shared.best.values) is None
    best = shared.best and shared.best.values[model.objective.index]
    return to_float(best) if shared.best and model.objective.is_float else best, relaxed.instance.figures()


@pytest.mark.parametrize("changes", [{}, EAGER_RELAXATION], ids=["usual", "short slices"])
def test_the_optimum_is_that_of_a_search_without_it(changes):
    pivots = cuts = 0
    for seed in seeds(40):
        text = Drawn(seed).text
        model = build_model(text.encode())
        plain = FloatSolver(model, Options(relaxation="off", preprocess=False), model.variables)
        plain.count()
        assert plain.status in (Status.COMPLETE, Status.UNSATISFIABLE), text
        best, figures = search_alone(model, seed, changes)
        assert best == plain.objective or best == pytest.approx(plain.objective, rel=1e-7, abs=1e-6), text
        assert "undecidedGain" not in figures
        pivots, cuts = pivots + figures.get("lpPivots", 0), cuts + figures.get("lpCuts", 0)
    assert_covered(pivots and cuts)


def plants(count, customers, is_implied):
    draw = Drawn(1)
    draw.variables, draw.constraints, costs = [], [], {}
    sent = [[draw.new("0.0..50.0") for _ in range(customers)] for _ in range(count)]
    for row in sent:
        opened = draw.new("bool")
        costs[switch := draw.as_float(draw.as_integer(opened))] = draw.uniform(100, 200)
        costs |= {x: draw.uniform(1, 9) for x in row}
        for x in row if is_implied else ():
            draw.post("float_le_imp", x, 0.0, guard := draw.new("bool"))
            draw.post("bool_clause", [guard, opened], [])
        if not is_implied:
            draw.row(dict.fromkeys(row, 1.0) | {switch: -1e6}, 0.0)
    for column in zip(*sent, strict=True):
        draw.row(dict.fromkeys(column, 1.0), draw.uniform(1, 9), "eq")
    draw.row(costs | {(objective := draw.new("float")): -1.0}, 0.0, "eq")
    text = "\n".join([*draw.variables, *draw.constraints, f"solve minimize {objective};"])
    return build_model(text.replace("'", "").encode())


def test_fixed_charges_get_the_same_strong_bound_however_they_are_written():
    bounds = []
    for is_implied in False, True:
        model = plants(8, 20, is_implied)
        instance = RelaxedEngine(Variant(model), Shared(model, Options())).instance
        instance.relaxation.tighten()
        instance.loop.settle()
        bounds.append(to_float(instance.cost_bound()))
    assert bounds[0] == pytest.approx(bounds[1])
    assert bounds[0] > 0.95 * search_alone(model, 0, {})[0]
