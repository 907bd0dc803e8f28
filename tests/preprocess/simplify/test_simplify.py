"""Each rule of simplification: that it fires, and that brute force finds it sound."""

import pickle
from itertools import combinations

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.intset import BOOLEAN, INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.preprocess.simplify import simplify
from tests.support.drawing import Draw, assert_covered, describe, print_variables, seeds
from tests.support.models import INT_KINDS, PoolDraw, random_model
from tests.support.postsolving import best_by, restored, solutions_of

ROW_KINDS = ["int_le", "int_lt", "int_eq", "int_ne", "int_lin_le", "int_lin_le", "int_lin_eq", "int_lin_ne", "int_plus"]
ROW_KINDS += ["bool_clause", "bool_clause", "array_bool_and", "array_bool_or", "bool_and", "bool_or", "bool_le"]
ROW_KINDS += ["bool_lt", "bool_eq", "bool_not", "bool_xor", "bool2int", "bool_lin_le", "bool_lin_eq"]


def outcomes(model, rows, keep_solutions):
    """For each assignment of the variables that must keep all theirs, the best objective."""
    kept = [var for branching in model.plan.branchings for var in branching.variables]
    kept += [var for var, _ in model.plan.warm_start]
    if keep_solutions:
        kept += model.output_variables() + ([model.objective] if model.objective else [])
    return best_by(model, rows, kept)


def optimal_on(model, rows, variables):
    best = best_by(model, rows, [])
    return {key for key, value in best_by(model, rows, variables).items() if value == best[()]}


def check(model):
    """Returns the model simplified without `keep_solutions`."""
    before, expected = pickle.dumps(model), solutions_of(model)
    for keep_solutions in (True, False):
        simple = simplify(model, keep_solutions)
        story = f"{describe(model)}\nbecame {describe(simple)}"
        assert simple.variables[: len(model.variables)] == model.variables
        rows = restored(simple, solutions_of(simple), model.variables)
        assert set(rows) <= set(expected), story
        assert outcomes(model, rows, keep_solutions) == outcomes(model, expected, keep_solutions), story
        altered = simple.moved | simple.restored_indices()
        steady = [var for var in model.variables if var.index not in altered]
        assert optimal_on(model, expected, steady) == optimal_on(model, rows, steady), story
    assert pickle.dumps(model) == before
    return simple


def read(declarations, *constraints, goal="satisfy"):
    """Declarations are like "x y: 0..5; a: bool". The variables before a `|` are searched, and so never moved."""
    lines, searched = [], []
    for part, text in enumerate(declarations.split("|")):
        for group in filter(str.strip, text.split(";")):
            names, domain = group.split(":")
            lines += [f"var {domain}: {name};" for name in names.split()]
            rule = "bool_search" if "bool" in domain else "int_search"
            searched += [f"{rule}([{name}],input_order,indomain_min,complete)" for name in names.split() if not part]
    lines += [f"constraint {constraint};" for constraint in constraints]
    return build_model("\n".join([*lines, f"solve :: seq_search([{','.join(searched)}]) {goal};"]).encode())


def listing(model):
    return [repr(constraint).replace(" ", "") for constraint in model.constraints]


def domain(model, name):
    return next(repr(model.domains[var.index]) for var in model.variables if var.name == name)


XYZ = "x y z: 0..5"
RULES = {
    "entailed": (XYZ, ["int_lin_le([1,1],[x,y],10)", "int_ne(x,9)", "int_lin_ne([2,2],[x,y],3)"], []),
    "repeated": (XYZ, ["int_lt(x,y)", "int_lin_le([-1,1],[y,x],-1)", "int_le(x,y)"], ["int_lt(x,y)"]),
    "repeated disequality": (XYZ, ["int_ne(x,y)", "int_ne(y,x)"], ["int_ne(x,y)"]),
    "two bounds make an equation": (XYZ, ["int_le(x,y)", "int_le(y,x)"], ["int_lin_eq((1,-1),(x,y),0)"]),
    "divisor": (XYZ, ["int_lin_le([4,6],[x,y],21)"], ["int_lin_le((2,3),(x,y),10)"]),
    "merged addends": (XYZ, ["int_lin_le([1,1,1,-1],[x,y,z,y],7)"], ["int_lin_le((1,1),(x,z),7)"]),
    "tightened weight": ("x: 0..5; i: 0..1", ["int_lin_le([1,100],[x,i],102)"], ["int_lin_le((1,3),(x,i),5)"]),
    "big M beside a capacity": (
        XYZ + "; i: 0..1",
        ["int_lin_le([1,1,-1000],[x,y,i],0)", "int_lin_le([2,2,1],[x,y,z],15)"],
        ["int_lin_le((1,1,-7),(x,y,i),0)", "int_lin_le((2,2,1),(x,y,z),15)"],
    ),
    "substituted sum": (
        XYZ + "; s: 0..10",
        ["int_lin_eq([1,1,-1],[x,y,s],0)", "int_lin_le([1,-1,1],[s,y,z],6)"],
        ["int_lin_eq((1,1,-1),(x,y,s),0)", "int_lin_le((1,1),(x,z),6)"],
    ),
    "same comparison": (
        XYZ + "; a b: bool",
        ["int_le_reif(x,y,a)", "int_lt_reif(y,x,b)"],
        ["a<->int_le(x,y)", "bool_not(b,a)"],
    ),
    "same function, twice over": (
        "x y: 0..2; p q r s: 0..4",
        ["int_times(x,y,p)", "int_times(x,y,q)", "int_max(p,x,r)", "int_max(q,x,s)"],
        ["int_times(x,y,p)", "int_max(p,x,r)", "int_lin_eq((1,-1),(q,p),0)", "int_lin_eq((1,-1),(s,r),0)"],
    ),
    "same reified constraint": (
        "x: 0..5; a b: bool",
        ["set_in_reif(x,{1,3},a)", "set_in_reif(x,{1,3},b)"],
        ["a<->set_in(x,{1,3})", "bool_eq(b,a)"],
    ),
    "atoms": (
        XYZ + "| a b: bool",
        ["int_le_imp(x,3,a)", "int_eq_imp(y,3,b)", "bool_clause([a,b],[])"],
        ["a<->int_le(x,3)", "b<->int_eq(y,3)", "bool_clause((a,b),())"],
    ),
    "a condition for one clause": (
        XYZ + "; a: bool | b: bool",
        ["int_eq_imp(x,y,b)", "bool_clause([b],[a])"],
        ["b->int_eq(x,y)", "bool_eq(a,b)"],
    ),
    "atoms under a conjunction": (
        XYZ + "; c d: bool | a b g: bool",
        ["int_eq_imp(x,1,a)", "int_eq_imp(y,1,b)", "array_bool_and([a,b],g)", "bool_clause([c,d,g],[])"],
        ["a<->int_eq(x,1)", "b<->int_eq(y,1)", "g<->array_bool_and((a,b),)", "bool_clause((c,d,g),())"],
    ),
    "conditions for one conjunction": (
        XYZ + "; c d: bool | a b g: bool",
        ["int_lt_imp(x,y,a)", "int_lt_imp(y,z,b)", "array_bool_and([a,b],g)", "bool_clause([c,d,g],[])"],
        ["a->int_lt(x,y)", "b->int_lt(y,z)", "bool_clause((c,d,g),())", "bool_eq(a,g)", "bool_eq(b,g)"],
    ),
    "nested disjunction": (
        "a b c d: bool | g: bool",
        ["array_bool_and([a,b],g)", "bool_clause([c,d],[g])"],
        ["bool_clause((c,d),(a,b))"],
    ),
    "conjunction in a clause of two": (
        "a b c: bool | g: bool",
        ["array_bool_and([a,b],g)", "bool_clause([g],[c])"],
        ["bool_clause((a,),(c,))", "bool_clause((b,),(c,))"],
    ),
    "searched controls stay implications": (
        XYZ + "; a b: bool",
        ["int_le_imp(x,3,a)", "int_eq_imp(y,3,b)", "bool_clause([a,b],[])"],
        ["a->int_le(x,3)", "b->int_eq(y,3)", "bool_clause((a,b),())"],
    ),
    "opposite implications": (
        XYZ + "; c: bool | a b: bool",
        ["int_eq_imp(x,y,a)", "int_ne_imp(x,y,b)", "bool_clause([a,c],[])", "bool_clause([b],[c])"],
        ["a<->int_eq(x,y)", "bool_not(b,a)", "bool_not(c,a)"],
    ),
    "exclusive precedences": (
        XYZ + "; a b: bool",
        ["int_lin_le_imp([1,-1],[x,y],-2,a)", "int_lin_le_imp([1,-1],[y,x],-1,b)", "bool_clause([a,b],[])"],
        ["a->int_lin_le((1,-1),(x,y),-2)", "b->int_lin_le((1,-1),(y,x),-1)", "bool_not(a,b)"],
    ),
}


@pytest.mark.parametrize("name", RULES)
def test_rule(name):
    declarations, constraints, expected = RULES[name]
    assert listing(check(read(declarations, *constraints))) == expected


def test_a_reified_membership_is_the_member():
    model = build_model(b"var set of 1..2: s; var bool: a; constraint set_in_reif(2,s,a); solve satisfy;")
    check(model)
    print_variables(model, model.variables)
    assert listing(simplify(model, True)) == ["bool_eq(a,2ins)"]


def test_a_known_statement_fixes_its_control():
    simple = check(read(XYZ + "; a b: bool", "int_lt(x,y)", "int_le_reif(x,y,a)", "int_eq_imp(x,y,b)"))
    assert (listing(simple), domain(simple, "a"), domain(simple, "b")) == (["int_lt(x,y)"], "{1}", "{0}")


def test_a_variable_that_can_only_help_is_fixed():
    model = read("x y: 0..5 | z: {1,4,6}", "int_lin_le([1,1,-1],[x,y,z],1)")
    assert domain(check(model), "z") == "{6}"
    print_variables(model, model.variables)
    assert domain(simplify(model, True), "z") == "{1,4,6}"


@pytest.mark.parametrize(("goal", "costs", "left"), [("minimize", "0..9", "{0}"), ("minimize", "1..9", "{0..3}")])
def test_help_is_seen_through_the_objective(goal, costs, left):
    constraints = ["int_lin_eq([1,2,-1],[x,z,c],0)", "int_lin_le([-1,-1,1],[x,y,z],-1)"]
    assert domain(check(read(f"x y: 0..3 | z: 0..3; c: {costs}", *constraints, goal=f"{goal} c")), "z") == left


def test_the_far_end_of_a_huge_domain_is_not_chosen():
    model = read("x: 0..5 | z: -99999999999..99999999999", "int_le(x,z)")
    assert listing(simplify(model, False)) == ["int_le(x,z)"]


def test_queens_become_three_all_differents():
    pairs = list(combinations(range(6), 2))
    apart = [f"int_lin_ne([1,-1],[q{i},q{j}],{slope * (j - i)})" for i, j in pairs for slope in (0, 1, -1)]
    simple = check(read("q0 q1 q2 q3 q4 q5: 1..6", *apart))
    kinds = [constraint.kind for constraint in simple.constraints]
    assert (kinds.count("fzn_all_different_int"), kinds.count("int_lin_ne")) == (3, 0)


def test_pairwise_exclusions_become_one_sum():
    clauses = [f"bool_clause([],[{a},{b}])" for a, b in combinations("abcdef", 2)]
    assert listing(check(read("a b c d e f: bool", *clauses))) == ["int_lin_le((1,1,1,1,1,1),(a,b,c,d,e,f),1)"]


def loosen(draw):
    """Annotations shield variables from dual fixing, so most cases go without."""
    if draw.random() < 0.7:
        draw.model.plan.branchings, draw.model.plan.warm_start = [], []
    if draw.random() < 0.5:
        terms, weights = draw.sample(draw.model.variables, 3), draw.choices([-1, 1, 1, 2], k=3)
        ends = [
            (w * draw.model.domains[x.index].min, w * draw.model.domains[x.index].max)
            for w, x in zip(weights, terms, strict=True)
        ]
        costs = IntSet.span(sum(map(min, ends)) + draw.choice([0, 0, 1]), sum(map(max, ends)) - draw.choice([0, 0, 1]))
        draw.model.objective, draw.model.maximize = draw.model.add_var("cost", costs), draw.random() < 0.5
        draw.model.constraints.append(Constraint("int_lin_eq", ((*weights, -1), (*terms, draw.model.objective), 0)))
    elif draw.random() < 0.3:
        draw.model.objective, draw.model.maximize = draw.choice(draw.model.variables), draw.random() < 0.5
    return draw.model


@pytest.mark.parametrize("kinds", [INT_KINDS, ROW_KINDS, [*ROW_KINDS[:5], "set_card", "set_in"]], ids=len)
def test_random_models(kinds):
    shrunk = 0
    for seed in seeds(100):
        model = loosen(random_model(seed, ints=3, bools=3, width=3 + seed % 2, constraints=1 + seed % 7, kinds=kinds))
        shrunk += len(check(model).constraints) < len(model.constraints)
    assert shrunk


def test_random_models_that_repeat_themselves():
    tied = 0
    for seed in seeds(200):
        draw = PoolDraw(seed, ints=3, bools=0, width=3)
        model, (x, y, z) = draw.model, draw.pool
        bodies = [("int_lin_le", (1, -1), (x, y)), ("int_lin_le", (-1, 1), (x, y)), ("int_lin_le", (1,), (z,))]
        bodies += [("int_lin_eq", (1, -1), (y, x)), ("int_lin_ne", (1, -1), (x, y)), ("int_lin_le", (-1,), (z,))]
        bodies += [("int_lin_eq", (1,), (z,)), ("int_lin_eq", (1, 1, -1), (x, y, z)), ("int_lin_le", (1, -1), (z, x))]
        bodies = draw.sample(bodies, 3)
        draw.flags = [model.add_var(f"b{n}", BOOLEAN, True) for n in range(5)]
        for flag in draw.flags:
            kind, weights, terms = draw.choice(bodies)
            control = draw.choices([flag, draw.bool(), 1, 0], [12, 3, 2, 0.5])[0]
            model.constraints.append(
                Constraint(kind, (weights, terms, draw.randint(-1, 1)), control, draw.random() < 0.7)
            )
        for _ in range(draw.randint(1, 4)):
            flags, cut = tuple(draw.sample(draw.flags, draw.choice([2, 2, 3]))), draw.choice([3, 3, 3, 1])
            model.constraints.append(Constraint("bool_clause", (flags[:cut], flags[cut:])))
        if draw.random() < 0.3:
            model.constraints.append(Constraint("bool_not", draw.bools(2)))
        print_variables(model, draw.sample(model.variables[:4], draw.randint(2, 4)))
        tied += any(constraint.kind == "bool_eq" for constraint in check(loosen(draw)).constraints)
    assert tied


def test_random_circuits_of_connectives():
    """As a compiler writes them, but now and then with a loop, a second definition or a sum for a gate."""
    removed = moved = 0
    for seed in seeds(400):
        draw = PoolDraw(seed, ints=2, bools=0, width=3)
        model, (x, y) = draw.model, draw.pool
        flags = [model.add_var(f"b{n}", BOOLEAN, True) for n in range(7)]
        unused = []

        def inputs(count, known, unused=unused, draw=draw):
            return tuple(unused.pop() if unused and draw.random() < 0.8 else draw.choice(known) for _ in range(count))

        for place, flag in enumerate(flags):
            draw.shuffle(unused)
            known = flags if draw.random() < 0.1 else flags[:place]
            if place < 2 or draw.random() < 0.35:
                kind = draw.choice(["int_le", "int_eq", "int_ne"])
                args, half = (draw.choice([x, y]), draw.choice([y, *model.domains[x.index]])), draw.random() < 0.7
            else:
                terms, cut = inputs(draw.choice([2, 2, 3]), known), draw.choice([3, 3, 1, 0])
                weighted = ("bool_lin_le", (tuple(draw.choices([-1, -1, 1, 2], k=len(terms))), terms, -1))
                plain = [("array_bool_and", (terms,)), ("bool_clause", (terms[:cut], terms[cut:]))]
                (kind, args), half = draw.choice([*plain * 3, weighted]), draw.random() < 0.15
            if draw.random() < 0.9:
                model.constraints.append(Constraint(kind, args, draw.choice([flag] * 15 + flags[:1]), half))
            unused.append(flag)
        for _ in range(draw.randint(1, 2)):
            terms, cut = inputs(draw.choice([2, 2, 3]), flags), draw.choice([3, 3, 1, 0])
            model.constraints.append(Constraint("bool_clause", (terms[:cut], terms[cut:])))
        print_variables(model, [x, y, draw.choice([x, *flags])])
        loosen(draw)
        model.plan.warm_start = [(var, 0) for var in draw.sample([x, y, x, y, draw.choice(flags)], 3)]
        simple = check(model)
        removed += bool(simple.postsolve)
        moved += bool(simple.moved)
    assert_covered(removed > 50 and moved > 50)


def test_random_repeats_of_functions():
    dropped = 0
    for seed in seeds(100):
        draw = PoolDraw(seed, ints=4, bools=2, width=3)
        kind = draw.choice(["int_times", "int_div", "int_max", "int_abs", "array_var_int_element", "array_int_element"])
        args = draw.arguments(kind)
        for _ in range(3):
            place = draw.choice([0, len(args) - 1, len(args) - 1])
            varied = (*args[:place], draw.int(), *args[place + 1 :])
            draw.model.constraints.append(
                Constraint(kind, varied, draw.choice([1, 1, draw.bool()]), draw.random() < 0.3)
            )
        draw.alias(draw.choice(draw.pool))
        print_variables(draw.model, draw.pool)
        dropped += sum(constraint.kind == kind for constraint in check(draw.model).constraints) < 3
    assert dropped


@pytest.mark.parametrize("is_boolean", [False, True])
def test_random_graphs(is_boolean):
    gathered = 0
    for seed in seeds(30):
        draw = Draw(seed, tidy=True)
        terms = draw.bools(8) if is_boolean else [draw.int(0, 4, 4) for _ in range(5)]
        shifts = {term: draw.choice([0, 0, 1]) for term in terms}
        for x, y in combinations(terms, 2):
            if is_boolean:
                clause = tuple(tuple(term for term in (x, y) if shifts[term] == side) for side in (1, 0))
                constraint = Constraint("bool_clause", clause)
            else:
                constraint = Constraint("int_lin_ne", ((1, -1), (x, y), shifts[y] - shifts[x] + (draw.random() < 0.05)))
            draw.model.constraints += [constraint] * (draw.random() < 0.95)
        print_variables(draw.model, terms)
        draw.model.plan.warm_start = [(term, 0) for term in terms]
        kinds = {constraint.kind for constraint in check(draw.model).constraints}
        gathered += ("int_lin_le" if is_boolean else "fzn_all_different_int") in kinds
    assert gathered


def test_numbers_of_any_size():
    satisfiable = 0
    for seed in seeds(300):
        draw = Draw(seed)
        model = draw.model
        for n in range(4):
            low = draw.choice([1, -1]) * draw.choice([0, 2, 2**30, 2**40 - 3, 2**40, 2**59, 2**62, INT_MAX - 2])
            model.add_var(f"x{n}", IntSet.span(low, low + 2))
        planted = [draw.choice(list(values)) for values in model.domains]
        control = model.add_var("b", BOOLEAN, True)
        for _ in range(3):
            terms = tuple(draw.choices(model.variables[:4], k=draw.randint(1, 3)))
            weights = tuple(draw.choice([1, -1]) * draw.choice([1, 1, 1, 3, 2**14, 2**35, 2**62]) for _ in terms)
            total = sum(weight * planted[term.index] for weight, term in zip(weights, terms, strict=True))
            args = (weights, terms, max(-INT_MAX, min(total, INT_MAX)))
            kind = draw.choice(["int_lin_le", "int_lin_eq", "int_lin_eq", "int_lin_ne"])
            model.constraints.append(Constraint(kind, args, draw.choice([1, 1, control])))
        print_variables(model, model.variables)
        satisfiable += bool(solutions_of(check(model)))
    assert satisfiable


def test_random_big_m_rows_beside_a_row_about_a_like_sum():
    tightened = 0
    for seed in seeds(120):
        draw = Draw(seed)
        weights, low = [draw.choice([-3, -1, 1, 1, 2]) for _ in "xyz"], draw.choice([-2, 0, 0, 3])
        like = [
            draw.choice([weight] * 6 + [0, 1]) * factor for factor in [draw.choice([-1, 1, 2])] for weight in weights
        ]
        big, relation = draw.choice([-30, 30]), draw.choice(["le", "le", "eq"])
        bound = draw.randint(-4, 2) + max(big * low, big * low + big)
        rows = [f"int_lin_le({[*weights, big]},[x,y,z,i],{bound})"]
        rows.append(f"int_lin_{relation}({like},[x,y,z],{draw.randint(-1, 4)})")
        names = draw.choice([f"x y z: -1..3; i: {low}..{low + 1}", f"i: {low}..{low + 1}; x y z: -1..3"])
        alone = listing(simplify(read(names, rows[0]), False))
        tightened += alone[:1] != listing(check(read(names, *rows)))[:1]
    assert_covered(tightened > 20)
