"""Local search alone reaches the optimum of small problems of many shapes, and with others it changes no answer."""

import random
from itertools import combinations, permutations, product

import pytest

from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Model
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.local.reading.problem import Problem
from fzn_pyprop.search.local.subsolver import LocalSearch
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.solver import Solver
from tests.support.colouring import soft_colouring
from tests.support.drawing import assert_covered, print_variables, seeds
from tests.support.parameters import EAGER_LOCAL, HASTY

SHORT_ROUNDS = Parameters(first_local_round=20_000, local_round_per_input=0, annealing_ticks=100, slice=10_000)


class Writer:
    def __init__(self):
        self.model = Model()

    def var(self, low, high, **flags):
        return self.model.add_var(f"x{len(self.model.variables)}", IntSet.span(low, high), **flags)

    def vars(self, count, low, high):
        return tuple(self.var(low, high) for _ in range(count))

    def post(self, kind, *args, control=1, half=False):
        self.model.constraints.append(Constraint(kind, args, control, half))

    def truth(self, kind, *args, half=False):
        self.post(kind, *args, control=(flag := self.var(0, 1, is_bool=True, introduced=True)), half=half)
        return flag

    def minimise(self, decisions, terms, weights=None):
        model = self.model
        model.objective = self.var(-9999, 9999)
        self.post("int_lin_eq", (*(weights or [1] * len(terms)), -1), (*terms, model.objective), 0)
        model.plan.branchings = [Branching(tuple(decisions), "input_order", "indomain_min")]
        print_variables(model, model.variables)
        return model


def alone(model, target=None, slices=150):
    shared = Shared(model, Options(free=True, parameters=SHORT_ROUNDS))
    search = LocalSearch(shared, Variant(model))
    for _ in range(slices):
        if not search.is_done and (target is None or shared.cutoff != target):
            search.run()
    return shared, search


def inputs_of(model):
    return set(Problem(model, Random(0), True, lambda: None).inputs)


def deliveries(seed, by_predecessor):
    """Two vehicles, with a capacity and opening times. Nodes 0-4 are customers, 5-6 starts and 7-8 ends."""
    draw, w = random.Random(seed), Writer()
    travel = [[draw.randint(1, 9) for _ in range(9)] for _ in range(9)]
    demand, opens = [draw.randint(1, 3) for _ in range(5)] + [0, 0], [draw.randint(0, 12) for _ in range(5)]
    times = (*(w.var(each, 99) for each in opens), 0, 0, w.var(0, 99), w.var(0, 99))
    loads = (*w.vars(5, 0, 9), 0, 0, *w.vars(2, 0, 9))
    links = (*w.vars(5, 0, 8), 8, 7, *w.vars(2, 0, 8)) if by_predecessor else (*w.vars(7, 0, 8), 6, 5)
    w.post("pyprop_circuit", links, 0)
    for node, link in enumerate(links):
        if not isinstance(link, int):
            leg, time, load = w.var(1, 9), w.var(0, 99), w.var(0, 9)
            legs = [row[node] for row in travel] if by_predecessor else travel[node]
            for array, result in ((tuple(legs), leg), (times, time), (loads, load)):
                w.post("pyprop_offset_element_int", link, 0, array, result)
            sign = -1 if by_predecessor else 1
            w.post("int_lin_le", (sign, 1, -sign), (times[node], leg, time), 0)
            w.post("int_lin_eq", (-sign, sign), (loads[node], load), demand[node] if node < 7 else 0)

    def finish(route, start, end):
        time, at = 0, start
        for node in (*route, end):
            time, at = max(time + travel[at][node], opens[node] if node < 5 else 0), node
        return time if sum(demand[node] for node in route) <= 9 else 9999

    optimum = min(
        finish(order[:cut], 5, 7) + finish(order[cut:], 6, 8) for order in permutations(range(5)) for cut in range(6)
    )
    decisions = [link for link in links if not isinstance(link, int)]
    return w.minimise(decisions, times[7:]), decisions, optimum


def balance(seed):
    """The greatest of three bins' loads, held up only by rows, with the bins named in the order of their first use."""
    draw, w = random.Random(seed), Writer()
    weights, bins, loads, most = (
        [draw.randint(1, 20) for _ in range(7)],
        w.vars(7, 1, 3),
        w.vars(3, 0, 140),
        w.var(0, 140),
    )
    w.post("pyprop_bin_packing_load", loads, bins, tuple(weights), 1)
    w.post("pyprop_seq_precede_chain", bins)
    for load in loads:
        w.post("int_le", load, most)
    optimum = min(
        max(sum(weight for weight, at in zip(weights, row, strict=True) if at == number) for number in range(3))
        for row in product(range(3), repeat=7)
    )
    return w.minimise(bins, [most]), bins, optimum


def pair_prices(seed):
    """Three of seven, with an if-then-else for the price of each pair."""
    draw, w = random.Random(seed), Writer()
    chosen, prices, paid = w.vars(7, 0, 1), {pair: draw.randint(1, 30) for pair in combinations(range(7), 2)}, []
    w.post("int_lin_eq", (1,) * 7, chosen, 3)
    for (a, b), price in prices.items():
        both, result = w.truth("int_lin_le", (-1, -1), (chosen[a], chosen[b]), -2), w.var(0, price, introduced=True)
        w.post("int_eq", result, price, control=both, half=True)
        w.post("bool_clause", (both, w.truth("int_eq", result, 0, half=True)), ())
        paid.append(result)
    optimum = min(sum(map(prices.get, combinations(triple, 2))) for triple in combinations(range(7), 3))
    return w.minimise(chosen, paid), chosen, optimum


def positions(seed):
    """A sequence whose cost depends on where each item is, which only look-ups with constant results say."""
    draw, w = random.Random(seed), Writer()
    items, places, weights = w.vars(6, 1, 6), w.vars(6, 1, 6), [draw.randint(1, 9) for _ in range(6)]
    w.post("fzn_all_different_int", items)
    for item, place in enumerate(places, 1):
        w.post("array_var_int_element", place, items, item)
    optimum = sum(place * weight for place, weight in enumerate(sorted(weights, reverse=True), 1))
    return w.minimise(items, places, weights), items, optimum


@pytest.mark.parametrize(
    "make", [lambda seed: deliveries(seed, False), lambda seed: deliveries(seed, True), balance, pair_prices, positions]
)
def test_only_the_decisions_are_searched_and_the_optimum_is_found(make):
    for seed in seeds(3):
        model, decisions, optimum = make(seed)
        assert inputs_of(model) == set(decisions)
        shared, _ = alone(model, optimum)
        assert shared.cutoff == optimum
        assert violation(model, shared.best.values) is None


@pytest.mark.parametrize("weights", [(1, 2, 4, 1, 2, 4), (9, 1, 1, 1, 5, 5)])
def test_an_order_is_restored_afterwards_or_else_obeyed(weights):
    """With the second weights the rows are not interchangeable."""
    w = Writer()
    cells = w.vars(6, 0, 2)
    w.post("pyprop_lex_lesseq_int", cells[:3], cells[3:])
    for column in range(3):
        w.post("int_lin_eq", (1, 1), cells[column::3], 1 + column % 2)
    rows = [row for row in product(range(3), repeat=6) if violation(w.model, row) is None]
    optimum = min(-sum(map(int.__mul__, weights, row)) for row in rows)
    assert alone(w.minimise(cells, cells, [-each for each in weights]), optimum)[0].cutoff == optimum


def test_a_wrong_guess_is_dropped_once_a_solution_shows_it():
    w = Writer()
    mode, amount, price = w.var(0, 2), w.var(0, 5), w.var(0, 9)
    for value in (0, 1):
        w.post("int_eq", amount, value, control=w.truth("int_eq", mode, value), half=True)
    w.post("array_int_element", w.var(1, 6), (9, 8, 7, 3, 1, 6), price)
    w.post("int_lin_eq", (1, -1), (w.model.variables[-1], amount), 1)
    model = w.minimise([mode], [price])
    shared = Shared(model, Options(free=True, parameters=SHORT_ROUNDS))
    assert shared.offer([2, 3, 3, 0, 0, 4, 3])
    search = LocalSearch(shared, Variant(model))
    for _ in range(20):
        search.run()
    assert shared.cutoff == 1


def test_without_a_solution_it_lends_its_best_assignment_and_fades():
    w = Writer()
    colours, apart = w.vars(4, 1, 3), w.vars(2, 1, 3)
    for pair in (*combinations(colours, 2), apart):
        w.post("int_ne", *pair)
    shared, search = alone(w.model, slices=60)
    near = shared.near_solution
    assert shared.cutoff is None
    assert near.violated == 1
    [first, second] = near.conflicting
    assert near.values[first] == near.values[second]
    assert search.share.value == SHORT_ROUNDS.least_local_shares_without_solution[0]


def test_a_model_with_an_unbounded_integer_gets_none():
    model = Model()
    model.add_var("x", None)
    assert LocalSearch(Shared(model, Options()), Variant(model)).is_done


def test_beside_the_other_subsolvers(monkeypatch):
    offers, offer = [], Shared.offer
    monkeypatch.setattr(
        Shared, "offer", lambda shared, values: offers.append(violation(shared.model, values)) or offer(shared, values)
    )
    for seed in seeds(10):
        model, optimum = soft_colouring(seed, 7)
        solver = Solver(
            model, Options(free=True, seed=seed, parameters=Parameters(**HASTY | EAGER_LOCAL)), model.variables
        )
        assert all(violation(model, row) is None for row in solver.solutions())
        assert (solver.objective, solver.status) == (optimum, Status.COMPLETE)
    assert_covered(offers)
    assert not any(offers)
