"""The LP value and the shape of small models whose best formulation is known."""

from itertools import combinations, permutations

from pytest import approx

from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.parameters import Parameters
from tests.support.relaxing import Relaxed

COSTS = [(9, 2, 7, 8), (6, 4, 3, 7), (5, 8, 1, 8), (7, 1, 2, 9)]
FLAT_COSTS = tuple(cost for line in COSTS for cost in line)
ORDERS = tuple(permutations(range(4)))
FOUR = IntSet.span(1, 4)


class Sketch:
    def __init__(self):
        self.model = Model()

    def int(self, low=-1000, high=1000):
        return self.model.add_var("x", IntSet.span(low, high))

    def ints(self, count, low, high):
        return tuple(self.int(low, high) for _ in range(count))

    def bool(self):
        return self.model.add_var("b", BOOLEAN, True)

    def post(self, kind, *args, control=1, half=False):
        self.model.constraints.append(Constraint(kind, args, control, half))

    def test(self, kind, *args, half=False):
        self.post(kind, *args, control=(control := self.bool()), half=half)
        return control

    def result(self, kind, *args):
        self.post(kind, *args, result := self.int())
        return result

    def total(self, weights, terms, constant=0):
        self.post("int_lin_eq", (*weights, -1), (*terms, total := self.int(-(10**6), 10**6)), -constant)
        return total

    def implies(self, condition, consequence):
        self.post("bool_clause", (consequence,), (condition,))

    def minimise(self, terms, weights=None, **parameters):
        self.model.objective = self.total(weights or [1] * len(terms), terms)
        return Relaxed(self.model, Parameters(**parameters))


def best_assignment(orders=ORDERS):
    return min(sum(line[at] for line, at in zip(COSTS, order, strict=True)) for order in orders)


def test_an_assignment_is_exact_and_has_only_its_literals():
    m = Sketch()
    xs = m.ints(4, 1, 4)
    m.post("fzn_all_different_int", xs)
    relaxed = m.minimise([m.result("array_int_element", x, line) for x, line in zip(xs, COSTS, strict=True)])
    assert relaxed.lp_value() == approx(best_assignment())
    assert (len(relaxed.columns), len(relaxed.rows)) == (16, 8)
    assert sorted(column[2] for column in relaxed.columns) == sorted(FLAT_COSTS)


def test_a_scaled_index_and_an_inverse_share_the_literals():
    m = Sketch()
    xs, ys = m.ints(4, 1, 4), m.ints(4, 1, 4)
    m.post("pyprop_inverse", xs, 1, ys, 1)
    indices = [m.total([4], [y], place - 3) for place, y in enumerate(ys)]
    relaxed = m.minimise([m.result("array_int_element", index, FLAT_COSTS) for index in indices])
    assert relaxed.lp_value() == approx(best_assignment())
    assert len(relaxed.columns) == 16


def test_lookups_by_two_indices_agree_with_each():
    def lookups(m, x, y):
        yield m.result("pyprop_element2d_int", x, y, FOUR, FOUR, FLAT_COSTS)
        yield m.result("array_int_element", m.total([4, 1], [x, y], -4), FLAT_COSTS)
        triples = [cell for i in FOUR for j in FOUR for cell in (i, j, COSTS[i - 1][j - 1])]
        m.post("pyprop_table_int", (x, y, result := m.int()), tuple(triples))
        yield result

    extras = (0, 9, 9, 3), (1, 7, 7, 0)
    best = min(COSTS[i][j] + extras[0][i] + extras[1][j] for i in range(4) for j in range(4))
    for form in range(3):
        m = Sketch()
        x, y = m.ints(2, 1, 4)
        terms = [m.result("array_int_element", x, extras[0]), m.result("array_int_element", y, extras[1])]
        assert m.minimise([*terms, list(lookups(m, x, y))[form]]).lp_value() == approx(best)


def test_a_tour_by_positions_keeps_off_the_diagonal():
    distances = tuple(0 if i == j else 5 for i in FOUR for j in FOUR)
    for is_linear, most_tuples in (False, 16), (False, 0), (True, 16):
        m = Sketch()
        xs = m.ints(4, 1, 4)
        m.post("fzn_all_different_int", xs)
        legs = [
            m.result("array_int_element", m.total([4, 1], [x, y], -4), distances)
            if is_linear
            else m.result("pyprop_element2d_int", x, y, FOUR, FOUR, distances)
            for x, y in zip(xs, xs[1:] + xs[:1], strict=True)
        ]
        assert m.minimise(legs, most_tuples=most_tuples).lp_value() == approx(20)


def test_the_magnitude_of_an_odd_number_may_be_one():
    m = Sketch()
    assert m.minimise([m.result("int_abs", m.total([-2], [m.int(-5, 2)], -3))]).lp_value() <= 1


def test_a_semi_continuous_variable_has_two_rows_and_one_switch():
    m = Sketch()
    on, x, spare = m.bool(), m.int(0, 300), m.int(0, 100)
    m.implies(on, m.test("set_in", x, IntSet.span(30, 200), half=True))
    m.post("bool_clause", (on, m.test("int_eq", x, 0, half=True)), ())
    m.post("int_lin_le", (-1, -1), (x, spare), -100)
    relaxed = m.minimise([on, x, spare], [50, 1, 9])
    assert relaxed.lp_value() == approx(125)
    assert len(relaxed.columns) == 3
    assert sorted(sorted(abs(weight) for _, weight in row[0]) for row in relaxed.rows) == [[1, 1], [1, 30], [1, 200]]


def test_a_set_up_needs_no_literal_of_its_own():
    m = Sketch()
    xs, ys = m.ints(2, 0, 40), (m.bool(), m.bool())
    for x, y in zip(xs, ys, strict=True):
        m.implies(m.test("int_lt", 0, x), y)
    m.post("int_lin_le", (-1, -1), xs, -10)
    relaxed = m.minimise(ys, [8, 12])
    assert relaxed.lp_value() == approx(2)
    assert (len(relaxed.columns), len(relaxed.rows)) == (4, 3)


def test_a_big_m_falls_to_the_limit_of_a_parallel_row():
    m = Sketch()
    xs, spare, on = m.ints(3, 0, 50), m.int(0, 30), m.bool()
    m.post("int_lin_le", (1, 1, 1), xs, 60)
    m.post("int_lin_le", (1, 1, 1, -10_000), (*xs, on), 0)
    m.post("int_lin_le", (-1,) * 4, (*xs, spare), -30)
    assert m.minimise([on, spare], [60, 100]).lp_value() == approx(30)


def test_a_big_m_counts_one_literal_of_an_at_most_one():
    m = Sketch()
    flags, on, x = (m.bool(), m.bool(), m.bool()), m.bool(), m.int(0, 9)
    m.post("int_lin_le", (1, 1, 1), flags, 1)
    m.post("int_lin_le", (5, 6, 7, -1), (*flags, x), 0, control=on, half=True)
    # With a big-M of 18, not 7, the last flag would cost only 7/18 of the switch.
    assert m.minimise([flags[2], on, x], [-20, -7, 2]).lp_value() == approx(-20)


def test_a_capacity_that_is_switched_off_bounds_each_of_its_terms():
    m = Sketch()
    serves, on = m.ints(3, 0, 1), m.bool()
    m.post("int_lin_le", (2, 3, 4, -8), (*serves, on), 0)
    assert m.minimise([serves[0], on], [-5, 8]).lp_value() == approx(0)


def test_a_conditional_copy_is_as_tight_as_a_product():
    for as_product in False, True:
        m = Sketch()
        on, x, copy = m.bool(), m.int(4, 10), m.int(0, 10)
        if as_product:
            m.post("int_times", on, x, copy)
        else:
            m.post("int_eq", copy, x, control=on, half=True)
            m.post("bool_clause", (on, m.test("int_eq", copy, 0, half=True)), ())
        assert m.minimise([copy, x, on], [-1, 1, 3]).lp_value() == approx(3)


def test_the_shares_of_a_variable_add_up_to_it():
    for by_values in False, True:
        m = Sketch()
        x, y, spare = m.int(1, 3), m.int(0, 9), m.int(0, 9)
        flags = tuple(m.test("int_eq", x, value) if by_values else m.bool() for value in (1, 2, 3))
        m.post("int_lin_eq", (1, 1, 1), flags, 1)
        m.post("int_lin_le", (-1, -1), (y, spare), -6)
        shares = [m.result("int_times", flag, y) for flag in flags]
        assert m.minimise([*shares, spare], [2, 3, 4, 5]).lp_value() == approx(12)


def test_clauses_on_the_values_of_a_variable_become_one_row():
    m = Sketch()
    x, on = m.int(1, 4), m.bool()
    for value in 1, 2, 3:
        m.implies(m.test("int_eq", x, value), on)
    assert m.minimise([on, m.result("array_int_element", x, (0, 0, 0, 9))], [6, 1]).lp_value() == approx(6)


def test_a_circuit_offers_its_arcs():
    m = Sketch()
    xs = m.ints(4, 1, 4)
    m.post("pyprop_circuit", xs, 1)
    relaxed = m.minimise([m.result("array_int_element", x, line) for x, line in zip(xs, COSTS, strict=True)])
    (route,) = relaxed.formulation.routes
    assert sorted((arc.tail, arc.head) for arc in route.arcs) == list(permutations(range(4), 2))
    without_loops = [order for order in ORDERS if all(map(int.__ne__, order, range(4)))]
    assert relaxed.lp_value() == approx(best_assignment(without_loops))


def test_an_entry_that_differs_from_its_index():
    m = Sketch()
    successors, place = m.ints(4, 1, 4), m.int(1, 4)
    m.post("int_ne", m.result("array_var_int_element", place, successors), place)
    assert m.minimise([m.test("int_ne", x, at) for at, x in enumerate(successors, 1)]).lp_value() == approx(1)


def test_an_automaton_is_a_shortest_path():
    m = Sketch()
    xs = m.ints(5, 0, 1)
    # Words with an even number of ones.
    m.post("pyprop_regular", xs, 2, BOOLEAN, (1, 2, 2, 1), 1, IntSet.of([1]))
    assert m.minimise(xs, [-1] * 5).lp_value() == approx(-4)


def test_an_automaton_with_costs_is_a_shortest_path():
    m = Sketch()
    xs = m.ints(5, 0, 1)
    # The same words. Every second 1 costs 3, so a pair of them gains 1.
    cost = m.result("pyprop_cost_regular", xs, 2, BOOLEAN, (1, 2, 2, 1), 1, IntSet.of([1]), (0, 0, 0, 3))
    assert m.minimise([*xs, cost], [-2] * 5 + [1]).lp_value() == approx(-2)


def test_the_squares_of_loads_know_the_weights():
    for weights, best in ((6, 6, 6, 6), 24), ((12, 6), 72):
        m = Sketch()
        loads, mean = m.ints(3, 0, 30), sum(weights) // 3
        m.post("pyprop_bin_packing_load", loads, m.ints(len(weights), 1, 3), weights, 1)
        distances = [m.result("int_abs", m.total([1], [load], -mean)) for load in loads]
        assert m.minimise([m.result("int_times", each, each) for each in distances]).lp_value() == approx(best)


def test_equality_is_transitive():
    m = Sketch()
    same = [m.test("int_eq", x, y) for x, y in combinations(m.ints(3, 1, 3), 2)]
    assert m.minimise(same, [-2, -2, 3]).lp_value() == approx(-2)


def test_an_order_holds_value_by_value():
    for most_values, best in (30, 4), (0, 2):
        m = Sketch()
        x, y = m.ints(2, 1, 4)
        m.post("int_lt", x, y)
        costs = [m.result("array_int_element", x, (4, 9, 0, 0)), m.result("array_int_element", y, (0, 9, 0, 8))]
        assert m.minimise(costs, most_values_to_order=most_values).lp_value() == approx(best)


def test_a_value_needs_its_predecessor():
    for most_places, best in (20, 0), (0, -4):
        m = Sketch()
        xs = m.ints(3, 1, 3)
        m.post("pyprop_seq_precede_chain", xs)
        costs = [m.result("array_int_element", xs[1], (0, 5, 5)), m.result("array_int_element", xs[2], (0, 1, -4))]
        assert m.minimise(costs, most_places_of_precedence=most_places).lp_value() == approx(best)


def test_wide_distinct_values_add_up():
    m = Sketch()
    xs = m.ints(4, 1, 10_000)
    m.post("fzn_all_different_int", xs)
    relaxed = m.minimise(xs)
    assert (relaxed.lp_value(), len(relaxed.columns)) == (approx(10), 4)


def test_energy_bounds_the_makespan_past_precedences():
    m = Sketch()
    starts, durations, makespan = m.ints(3, 2, 50), (4, 4, m.int(4, 6)), m.int(0, 60)
    m.post("fzn_cumulative", starts, durations, (2, 2, 2), 3)
    last = m.int(0, 60)
    for start, duration in zip(starts, durations, strict=True):
        m.post("int_lin_le", (1, 1, -1), (start, duration, last), 0)
    m.post("int_lin_le", (1, -1), (last, makespan), -5)
    assert m.minimise([makespan]).lp_value() == approx(2 + 8 + 5)


def test_a_machine_bounds_the_sum_of_starts_and_the_optional_work():
    m = Sketch()
    starts = m.ints(3, 0, 50)
    m.post("fzn_disjunctive", starts, (2, 3, 4))
    assert m.minimise(starts, [2, 3, 4]).lp_value() == approx(3 * 2 + 4 * 5)
    m = Sketch()
    present = (m.bool(), m.bool(), m.bool())
    m.post("pyprop_disjunctive_strict_opt", m.ints(3, 0, 4), (4, 4, 4), present)
    assert m.minimise(present, [-1] * 3).lp_value() == approx(-2)


def test_only_the_direction_that_is_pushed_is_relaxed():
    for weight, has_selectors in (1, False), (-1, True):
        m = Sketch()
        xs, most = m.ints(3, 0, 9), m.int()
        m.post("array_int_maximum", most, xs)
        m.post("int_lin_eq", (1, 1, 1), xs, 12)
        relaxed = m.minimise([most], [weight])
        assert len(relaxed.columns) == (7 if has_selectors else 4)
        assert relaxed.lp_value() == approx(-9 if has_selectors else 4)


def test_a_part_that_does_not_reach_the_cost_is_left_out():
    m = Sketch()
    xs = m.ints(3, 0, 9)
    for each in xs, m.ints(3, 0, 9):
        m.post("int_lin_le", (-1, -2, -3), each, -12)
        m.post("int_lin_le", (2, 4, 6), each, 50)
    relaxed = m.minimise(xs)
    assert (len(relaxed.columns), len(relaxed.rows), relaxed.lp_value()) == (3, 1, approx(4))


def test_a_small_budget_goes_to_what_is_near_the_objective():
    m = Sketch()
    far, near = m.ints(4, 1, 4), m.ints(4, 1, 4)
    for x in far:
        m.result("array_int_element", x, COSTS[0])
    m.post("fzn_all_different_int", near)
    costs = [m.result("array_int_element", x, line) for x, line in zip(near, COSTS, strict=True)]
    assert m.minimise(costs, most_encoding_columns=16).lp_value() == approx(best_assignment())
