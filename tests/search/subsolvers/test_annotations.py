"""Each rule, by the order in which it gives the solutions of a model without constraints."""

from itertools import islice

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.problem import Restart
from fzn_pyprop.options import Options
from fzn_pyprop.search.cdcl.restarts import cutoffs
from fzn_pyprop.search.solver import Solver


@pytest.fixture(params=["on", "off"])
def order(request):
    def order(items, annotation, goal="satisfy", seed=0):
        model = build_model(f"{items} solve :: {annotation} {goal};".encode())
        options = Options(enumerate_all=True, learning=request.param, preprocess=False, seed=seed)
        return [tuple(row) for row in Solver(model, options, model.output_variables()).solutions()]

    return order


HOLEY = "var {1,2,3,7,8,12}: x :: output_var;"
MIRRORED = f"var -20..20: y; {HOLEY} constraint int_lin_eq([1,1],[x,y],3);"


@pytest.mark.parametrize("items", [HOLEY, MIRRORED])
@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        ("indomain", [1, 2, 3, 7, 8, 12]),
        ("indomain_min", [1, 2, 3, 7, 8, 12]),
        ("indomain_max", [12, 8, 7, 3, 2, 1]),
        ("indomain_middle", [7, 8, 3, 2, 1, 12]),
        ("indomain_median", [3, 7, 2, 8, 1, 12]),
        ("indomain_split", [1, 2, 3, 7, 8, 12]),
        ("indomain_reverse_split", [12, 8, 7, 3, 2, 1]),
        ("indomain_interval", [1, 2, 3, 7, 8, 12]),
        ("outdomain_min", [12, 8, 7, 3, 2, 1]),
        ("outdomain_max", [1, 2, 3, 7, 8, 12]),
        ("outdomain_median", [12, 1, 8, 2, 7, 3]),
    ],
)
def test_value_rules(order, items, choice, expected):
    assert order(items, f"int_search([x], input_order, {choice}, complete)") == [(value,) for value in expected]


@pytest.mark.parametrize("choice", ["indomain_random", "outdomain_random", "indomain_split_random"])
def test_random_rules_follow_the_seed(order, choice):
    orders = [order(HOLEY, f"int_search([x], input_order, {choice}, complete)", seed=seed) for seed in (0, 0, 1, 2, 3)]
    assert orders[0] == orders[1]
    assert len(set(map(tuple, orders))) > 1
    assert all(sorted(rows) == sorted(orders[0]) for rows in orders)


def test_interval_rule_cuts_at_the_first_gap(order):
    # Cut at the gap, x is left with fewer values than y, which is then decided; cut in the middle, it has more.
    items = "var {1,3,4,5,6,20}: x :: output_var; var 0..1: y :: output_var; constraint int_lin_le([-1,-1],[x,y],-2);"
    search = "int_search([y, x], anti_first_fail, {}, complete)"
    assert order(items, search.format("indomain_interval"))[0] == (1, 1)
    assert order(items, search.format("indomain_split"))[0] == (3, 0)


@pytest.mark.parametrize(
    ("select", "chosen"),
    [
        ("input_order", "a"),
        ("first_fail", "b"),
        ("anti_first_fail", "c"),
        ("smallest", "d"),
        ("largest", "e"),
        ("max_regret", "f"),
        ("occurrence", "g"),
        ("most_constrained", "h"),
        ("dom_w_deg", "g"),
    ],
)
def test_variable_rules(order, select, chosen):
    domains = {
        "a": "1..4",
        "b": "1..2",
        "c": "1..7",
        "d": "0..3",
        "e": "6..9",
        "f": "{1,5,6}",
        "g": "1..3",
        "h": "1..2",
    }
    items = "".join(f"var {domain}: {name} :: output_var;" for name, domain in domains.items())
    items += "var 20..21: far;" + "constraint int_le(g, far);" * 6 + "constraint int_le(h, far);"
    # Whichever is decided first gets its least value, and leaves the others none.
    lows = {"d": 0, "e": 6}
    items = "".join(f"var bool: low_{name};" for name in domains) + items
    items += "".join(f"constraint int_le_reif({name}, {lows.get(name, 1)}, low_{name});" for name in domains)
    items += f"constraint bool_lin_le([1,1,1,1,1,1,1,1], [{','.join('low_' + name for name in domains)}], 1);"
    first = order(items, f"int_search([{','.join(domains)}], {select}, indomain_min, complete)")[0]
    assert [name for name, value in zip(domains, first, strict=True) if value == lows.get(name, 1)] == [chosen]


@pytest.mark.parametrize(
    ("choice", "first_two"),
    [
        ("indomain_min", [(1, 1, 1), (1, 1, 0)]),
        ("indomain_max", [(1, 1, 1), (0, 1, 1)]),
        ("outdomain_min", [(0, 0, 0), (0, 0, 1)]),
        ("outdomain_max", [(0, 0, 0), (1, 0, 0)]),
    ],
)
def test_set_rules(order, choice, first_two):
    rows = order("var set of 1..3: s :: output_var;", f"set_search([s], input_order, {choice}, complete)")
    assert rows[:2] == first_two
    assert len(set(rows)) == len(rows) == 8


def test_sequence_and_warm_start(order):
    items = "var 1..2: x :: output_var; var bool: b :: output_var;"
    first = "bool_search([b], input_order, indomain_max, complete)"
    sequence = f"seq_search([{first}, int_search([x], input_order, indomain_min, complete)])"
    assert order(items, sequence) == [(1, 1), (2, 1), (1, 0), (2, 0)]
    assert order(items, f"{sequence} :: warm_start([x], [2])")[0] == (2, 1)


@pytest.mark.parametrize(
    ("restart", "expected"),
    [
        (Restart("constant", 5), [5, 5, 5, 5, 5, 5, 5]),
        (Restart("linear", 5), [5, 10, 15, 20, 25, 30, 35]),
        (Restart("luby", 5), [5, 5, 10, 5, 5, 10, 20]),
        (Restart("geometric", 4, 1.5), [4, 6, 9, 13, 20, 30, 45]),
    ],
)
def test_restart_sequences(restart, expected):
    assert list(islice(cutoffs(restart), 7)) == expected
