"""Small seeded optimisation models, one of each structure that has neighbourhoods of its own."""

import random
from itertools import combinations, pairwise

from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Model, Output


class Sketch(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.model = Model()

    def array(self, name, shape, low, high, is_searched=True):
        count = shape[0] * (shape[1] if len(shape) > 1 else 1)
        xs = tuple(self.model.add_var(f"{name}{n}", IntSet.span(low, high)) for n in range(count))
        self.model.outputs.append(Output(name, xs, False, [(1, length) for length in shape]))
        if is_searched:
            self.model.plan.branchings.append(Branching(xs, "input_order", "indomain_max"))
        return xs

    def hidden(self, low, high):
        return self.model.add_var(f"h{len(self.model.variables)}", IntSet.span(low, high), introduced=True)

    def post(self, kind, *args, control=1):
        self.model.constraints.append(Constraint(kind, args, control))

    def minimise(self, weights, terms):
        self.model.objective = self.hidden(-9999, 9999)
        self.post("int_lin_eq", (*weights, -1), (*terms, self.model.objective), 0)
        return self.model


def project(seed, size=7):
    """Tasks on two cumulative resources, some with a choice of duration."""
    draw = Sketch(seed)
    starts = draw.array("start", [size], 0, 4 * size)
    durations = tuple(draw.randint(1, 4) if draw.random() < 0.8 else draw.hidden(1, 3) for _ in starts)
    for _ in range(2):
        draw.post("fzn_cumulative", starts, durations, tuple(draw.randint(0, 3) for _ in starts), 4)
    return draw.minimise([draw.randint(1, 5) for _ in starts], starts)


def shop(seed, jobs=3, machines=3):
    draw = Sketch(seed)
    starts = draw.array("start", [jobs, machines], 0, 50)
    durations = [draw.randint(1, 5) for _ in starts]
    for job in range(jobs):
        order = draw.sample(range(job * machines, (job + 1) * machines), machines)
        for first, second in pairwise(order):
            draw.post("int_lin_le", (1, -1), (starts[first], starts[second]), -durations[first])
    for machine in range(machines):
        draw.post("fzn_disjunctive_strict", starts[machine::machines], tuple(durations[machine::machines]))
    return draw.minimise([1] * len(starts), starts)


def routing(seed, size=9):
    """One tour with two arcs that are given, as between depots. The predecessors are searched too."""
    draw = Sketch(seed)
    successors, predecessors = draw.array("next", [size], 1, size), draw.array("previous", [size], 1, size)
    draw.post("pyprop_circuit", successors, 1)
    draw.post("pyprop_inverse", successors, 1, predecessors, 1)
    draw.post("int_eq", successors[0], 2)
    draw.post("int_eq", successors[2], 4)
    costs = [draw.hidden(0, 99) for _ in successors]
    for successor, cost in zip(successors, costs, strict=True):
        draw.post("array_int_element", successor, tuple(draw.randint(1, 99) for _ in successors), cost)
    return draw.minimise([1] * size, costs)


def packing(seed, size=6):
    draw = Sketch(seed)
    xs, ys = draw.array("x", [size], 0, 2), draw.array("y", [size], 0, 3 * size)
    draw.post("fzn_diffn", xs, ys, *[tuple(draw.randint(1, 3) for _ in xs) for _ in range(2)])
    return draw.minimise([draw.randint(1, 3) for _ in ys], ys)


def permutation(seed, size=6):
    draw = Sketch(seed)
    places = draw.array("place", [size], 1, size)
    draw.post("fzn_all_different_int", places)
    pairs = [pair for pair in combinations(places, 2) if draw.random() < 0.7]
    late = [draw.model.add_var(f"late{n}", BOOLEAN, True, True) for n in range(len(pairs))]
    for pair, flag in zip(pairs, late, strict=True):
        draw.post("int_le", *draw.sample(pair, 2), control=flag)
    return draw.minimise([draw.randint(1, 9) for _ in late], late)


def assignment(seed, items=6, bins=4):
    """A matrix of 0 and 1, with a 1 in each row."""
    draw = Sketch(seed)
    chosen = draw.array("chosen", [items, bins], 0, 1)
    sizes = tuple(draw.randint(1, 4) for _ in range(items))
    for item in range(items):
        draw.post("int_lin_eq", (1,) * bins, chosen[item * bins : (item + 1) * bins], 1)
    for place in range(bins):
        draw.post("int_lin_le", sizes, chosen[place::bins], 4 * items // bins + 2)
    return draw.minimise([draw.randint(1, 20) for _ in chosen], chosen)


STRUCTURED = (project, shop, routing, packing, permutation, assignment)
