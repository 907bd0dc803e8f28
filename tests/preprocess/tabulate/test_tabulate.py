"""Tabulated models against brute force."""

from itertools import pairwise, product

from fzn_pyprop.model.checker import satisfies, variables_of, violation
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.options import Options
from fzn_pyprop.preprocess.tabulate import tabulate
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import Draw, assert_covered, describe, print_variables, seeds


def repeated_formula(seed):
    """One random formula on several windows of a ring, with equal subexpressions shared as flattening shares them."""
    outer, model, known = Draw(seed), Model(), {}
    domain = outer.choice([BOOLEAN, BOOLEAN, IntSet.of([-1, 1]), IntSet.span(0, 2)])
    xs = [model.add_var(f"x{n}", domain) for n in range(outer.randint(4, 7 if domain.size == 2 else 5))]
    print_variables(model, xs)
    halves = outer.random() < 0.5

    def define(kind, args, image=None, half=False):
        if (kind, args, half) not in known:
            var = known[kind, args, half] = model.add_var(f"v{len(model.variables)}", image or BOOLEAN, not image, True)
            model.constraints.append(Constraint(kind, (*args, var)) if image else Constraint(kind, args, var, half))
        return known[kind, args, half]

    def number(draw, window):
        if draw.random() < 0.7:
            return draw.choice(window)
        image = IntSet.span(-2, 4) if draw.random() < 0.8 else IntSet.span(0, 1)
        return define(draw.choice(["int_times", "int_max", "int_plus"]), tuple(draw.sample(window, 2)), image)

    def formula(draw, window, depth):
        half = halves and draw.random() < 0.7
        if depth and draw.random() < 0.6:
            parts = tuple(formula(draw, window, depth - 1) for _ in range(2))
            kind, args = draw.choice([("array_bool_and", (parts,)), ("bool_clause", (parts[:1], parts[1:]))] * 2)
            return define(kind, args if draw.random() < 0.7 or len(args) == 1 else (parts, ()), half=half)
        terms = tuple(number(draw, window) for _ in range(draw.randint(1, 3)))
        weights = tuple(draw.choice([1, 1, -1, 2]) for _ in terms)
        return define(draw.choice(["int_lin_le", "int_lin_ne"]), (weights, terms, draw.randint(0, 2)), half=half)

    tops = []
    for start in range(len(xs)):
        draw, window = Draw(f"{seed} formula"), (xs + xs)[start : start + 3]
        for _ in range(draw.randint(1, 2)):
            model.constraints.append(Constraint("bool_clause", (tuple(formula(draw, window, 1) for _ in range(2)), ())))
        tops.append(formula(draw, window, 1))
    # With a wide variable these are too large to list, so what they use stays.
    wide = model.add_var("wide", IntSet.span(0, 99))
    products = tuple(define("int_times", (x, y), IntSet.span(-1, 4)) for x, y in pairwise(xs))
    model.constraints.append(Constraint("int_lin_eq", ((1,) * len(products) + (-1,), (*products, wide), -1)))
    rare = define("int_eq", (wide, 3))
    model.constraints.append(Constraint("bool_clause", outer.choice([((*tops, rare), ()), ((rare,), tuple(tops))])))
    return model


def listed(model, report, **options):
    return [tuple(values) for values in Solver(model, Options(enumerate_all=True, **options), report).solutions()]


def brute_force_outputs(model):
    """Backtracks over the other variables in order, and checks each constraint at its last."""
    due = [[] for _ in model.variables]
    for rule in model.constraints:
        due[max(var.index for var in variables_of(rule))].append(rule)

    def extends(values):
        if len(values) == len(model.variables):
            return True
        fitting = [
            [*values, value]
            for value in reversed(list(model.domains[len(values)]))
            if all(satisfies(rule, [*values, value]) for rule in due[len(values)])
        ]
        return any(map(extends, fitting))

    shown = model.output_variables()
    return [row for row in product(*model.domains[: len(shown)]) if extends(list(row))]


def test_tabulation_keeps_the_solutions_and_completes_each():
    tabulated = solved = 0
    for seed in seeds(70):
        model = repeated_formula(seed)
        shown = model.output_variables()
        expected = sorted(listed(model, shown, preprocess=False, trees="off"))
        if len(model.variables) < 28:
            assert brute_force_outputs(model) == expected
        rows = listed(model, model.variables, trees="on", symmetry="off", learning=("on", "off")[seed % 2])
        assert sorted(row[: len(shown)] for row in rows) == expected, describe(model)
        assert not any(violation(model, row) for row in rows), describe(model)
        has_tables = tabulate(model, True) is not None
        tabulated, solved = tabulated + has_tables, solved + (has_tables and bool(rows))
    assert_covered(tabulated > 50 and solved > 20)


def life(copies):
    model = Model()
    cells = [model.add_var(f"c{n}", BOOLEAN) for n in range(copies + 9)]

    def reified(kind, *args):
        flag = model.add_var(f"b{len(model.variables)}", BOOLEAN, True, True)
        model.constraints.append(Constraint(kind, args, flag, True))
        return flag

    for start in range(copies):
        *around, now, following = cells[start : start + 10]
        around, ones = tuple(around), (1,) * 8
        few, many = reified("int_lin_le", ones, around, 3), reified("int_lin_le", (-1,) * 8, around, -2)
        for first, second in [
            (reified("array_bool_and", (few, many)), reified("int_eq", following, 0)),
            (reified("int_lin_ne", ones, around, 3), reified("int_eq", following, 1)),
            (reified("int_lin_ne", ones, around, 2), reified("int_eq", following, now)),
        ]:
            model.constraints.append(Constraint("bool_clause", ((first, second), ())))
    return model


def test_the_rule_of_life_becomes_one_table_for_each_cell():
    tables = tabulate(life(5), False).constraints
    assert [rule.kind for rule in tables] == ["pyprop_table_int"] * 5
    scope, cells = tables[0].args
    rows = {
        tuple(dict(zip(scope, row, strict=True))[var] for var in sorted(scope, key=lambda var: var.index))
        for row in zip(*[iter(cells)] * 10, strict=True)
    }
    assert rows == {
        (*row, int(sum(row[:8]) == 3 or (sum(row[:8]) == 2 and row[8]))) for row in product((0, 1), repeat=9)
    }
    assert tabulate(life(1), True) is None


def test_products_in_a_long_sum_are_paired():
    model = Model()
    signs = [model.add_var(f"s{n}", IntSet.of([-1, 1])) for n in range(16)]
    products = [model.add_var(f"p{n}", IntSet.span(-1, 1), False, True) for n in range(8)]
    model.constraints += [Constraint("int_times", (*signs[2 * n : 2 * n + 2], products[n])) for n in range(8)]
    model.constraints.append(Constraint("int_lin_le", ((1,) * 8, tuple(products), 2)))
    result = tabulate(model, True)
    assert [(rule.kind, len(rule.args[0])) for rule in result.constraints] == [("int_lin_le", 4)] + [
        ("pyprop_table_int", 5)
    ] * 4
    assert result.domains[-1] == IntSet.of([-2, 0, 2])
