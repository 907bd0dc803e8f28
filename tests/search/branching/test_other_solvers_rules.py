"""Gecode's and Chuffed's search annotations, by the order of solutions."""

from collections import Counter
from itertools import product
from random import Random

import pytest

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.search_annotations import OTHER_SOLVERS_RULES
from fzn_pyprop.options import Options
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import assert_covered, seeds

# Of a domain and the number of constraints on it. The models of the reference never fail, so that number is the AFC.
COSTS = {
    "input_order": lambda values, degree: 0,
    "first_fail": lambda values, degree: len(values),
    "smallest": lambda values, degree: min(values),
    "largest": lambda values, degree: -max(values),
    "smallest_largest": lambda values, degree: max(values),
    "largest_smallest": lambda values, degree: -min(values),
    "afc_min": lambda values, degree: degree,
    "afc_max": lambda values, degree: -degree,
    "afc_size_min": lambda values, degree: degree / len(values),
    "afc_size_max": lambda values, degree: -degree / len(values),
}


def solutions(text, **options):
    model = build_model(text.encode())
    options = Options(**{"enumerate_all": True, "preprocess": False} | options)
    return [tuple(row) for row in Solver(model, options, model.output_variables()).solutions()]


def declared(domains):
    return "".join(f"var {{{','.join(map(str, each))}}}: x{i} :: output_var;" for i, each in enumerate(domains))


def random_search(draw, xs, count, rules, depth=2):
    """A tree: (kind, rule, terms, then the value rule or the parts). A delegate below 0 is a constant."""
    kind = draw.choice(["int", "priority", "priority", "seq"]) if depth else "int"
    if kind == "int":
        return kind, draw.choice(rules), xs, draw.choice(["indomain_min", "indomain_max"])
    parts = [
        random_search(draw, xs[k::3] + draw.sample(xs, draw.random() < 0.2 and len(xs) > 0), count, rules, depth - 1)
        for k in range(3)
    ]
    return (
        kind,
        draw.choice(rules) if kind == "priority" else "input_order",
        [draw.randint(-1, count - 1) for _ in parts],
        parts,
    )


def written(search):
    kind, rule, terms, rest = search
    array = ",".join(f"x{i}" if i >= 0 else "2" for i in terms)
    if kind == "int":
        return f"int_search([{array}],{rule},{rest},complete)"
    parts = ",".join(map(written, rest))
    return f"seq_search([{parts}])" if kind == "seq" else f"priority_search([{array}],[{parts}],{rule},complete)"


def is_open(search, domains):
    kind, _, terms, rest = search
    return any(len(domains[i]) > 1 for i in terms) if kind == "int" else any(is_open(part, domains) for part in rest)


def reference(stack, domains, degrees):
    """Depth-first search of a model in which every assignment is a solution."""
    stack = [search for search in stack if is_open(search, domains)]
    if not stack:
        return [tuple(values[0] for values in domains)]
    kind, rule, terms, rest = stack[-1]

    def cost(i):
        return COSTS[rule](domains[i], degrees[i]) if i >= 0 else COSTS[rule]([2], 0)

    if kind != "int":
        chosen = min((k for k, part in enumerate(rest) if is_open(part, domains)), key=lambda k: cost(terms[k]))
        return reference([*stack, rest[chosen]], domains, degrees)
    i = min((i for i in terms if len(domains[i]) > 1), key=cost)
    values = sorted(domains[i], reverse=rest == "indomain_max")
    sides = [[*domains[:i], side, *domains[i + 1 :]] for side in (values[:1], values[1:])]
    return [row for side in sides for row in reference(stack, side, degrees)]


@pytest.mark.parametrize("learning", ["on", "off"])
def test_the_order_is_that_of_a_plain_search(learning):
    seen = Counter()
    for seed in seeds(80):
        draw = Random(seed)
        domains = [sorted(draw.sample(range(6), draw.randint(2, 3))) for _ in range(5)]
        degrees = [draw.randint(1, 4) for _ in domains]
        search = random_search(draw, draw.sample(range(5), 5), 5, list(COSTS))
        slack = "".join(f"constraint int_le(x{i},{9 + k});" for i, degree in enumerate(degrees) for k in range(degree))
        text = f"{declared(domains)}{slack} solve :: {written(search)} satisfy;"
        assert solutions(text, learning=learning) == reference([search], domains, degrees), text
        seen[min(text.count("priority_search"), 2)] += 1
    assert_covered(len(seen) == 3, "no priority search was nested in another")


@pytest.mark.parametrize("symmetry", ["static", "ldsb"])
def test_breaking_and_caching_lose_no_answer(symmetry):
    """A colouring with a cost. The last two variables are only defined, so that nothing but a priority needs them."""
    for seed in seeds(25):
        draw = Random(seed)
        edges = [draw.sample(range(5), 2) for _ in range(draw.randint(3, 8))]
        weights = [draw.choice([0, 1, 1, 2]) for _ in range(5)]
        search = random_search(draw, draw.sample(range(5), 5), 7, [*OTHER_SOLVERS_RULES, "smallest"])
        text = (
            declared([range(3)] * 5)
            + "var 0..2: x5 :: is_defined_var; var 1..3: x6 :: is_defined_var; var 0..20: cost;"
        )
        text += "constraint int_max(x0,x1,x5); constraint int_lin_eq([1,-1],[x6,x2],1);"
        text += f"constraint int_lin_eq({[*weights, -1]},[x0,x1,x2,x3,x4,cost],0);"
        text += "".join(f"constraint int_ne(x{a},x{b});" for a, b in edges) + f"solve :: {written(search)} "
        rows = [row for row in product(range(3), repeat=5) if all(row[a] != row[b] for a, b in edges)]
        cost = {row: sum(map(int.__mul__, weights, row)) for row in rows}
        options = {"preprocess": True, "symmetry": symmetry, "dominance": "on", "seed": seed}
        assert sorted(solutions(text + "satisfy;", **options)) == rows, text
        found = solutions(text + "maximize cost;", enumerate_all=False, **options)
        assert [cost[row] for row in found[-1:]] == sorted(cost.values())[-1:], text


@pytest.mark.parametrize(
    "search",
    [
        "int_search([x0,x1,x2],random,indomain_max,complete)",
        "int_search([x0,x1,x2],random_order,indomain_max,complete)",
        written(("priority", "random_order", [0, 0, 0], [("int", "smallest", [i], "indomain_max") for i in range(3)])),
    ],
)
def test_a_random_order_follows_the_seed(search):
    text = f"{declared([[0, 1]] * 3)} constraint int_lin_le([1,1,1],[x0,x1,x2],1); solve :: {search} satisfy;"
    orders = [solutions(text, seed=seed) for seed in range(15)]
    assert orders[3] == solutions(text, seed=3)
    assert {rows[0] for rows in orders} == {(1, 0, 0), (0, 1, 0), (0, 0, 1)}
    assert {len(set(rows)) for rows in orders} == {4}


@pytest.mark.parametrize("name", ["action", "activity"])
@pytest.mark.parametrize(("rule", "chosen"), [("max", 1), ("min", 0), ("size_max", 2), ("size_min", 3)])
def test_action_counts_the_narrowings(name, rule, chosen):
    # Deciding `go` narrows x1 and x2. Whichever is decided next takes its least value, and leaves the others none.
    text = declared([range(3), range(9), range(4), range(7)]) + "var 0..1: go;"
    text += "".join(f"var bool: low{i}; constraint int_le_reif(x{i},0,low{i});" for i in range(4))
    text += "constraint int_lin_le([1,1],[x1,go],8); constraint int_lin_le([1,1],[x2,go],3);"
    text += "constraint bool_lin_le([1,1,1,1],[low0,low1,low2,low3],1);"
    text += f"""solve :: seq_search([int_search([go],input_order,indomain_max),
        int_search([x0,x1,x2,x3],{name}_{rule},indomain_min)]) satisfy;"""
    assert solutions(text, enumerate_all=False)[0].index(0) == chosen


@pytest.mark.parametrize(("rule", "chosen"), [("smallest_largest", 1), ("largest_smallest", 2), ("afc_min", 0)])
def test_rules_on_sets(rule, chosen):
    text = "var set of {1,9}: a :: output_var; var set of {2,3}: b :: output_var; var set of {4,5}: c :: output_var;"
    text += "".join(f"var 0..2: n{s}; constraint set_card({s},n{s});" for s in "abc")
    text += f"constraint int_lin_le([1,1,1],[na,nb,nc],1); solve :: set_search([a,b,c],{rule},indomain_min) satisfy;"
    assert solutions(text, enumerate_all=False)[0].index(1) == 2 * chosen


def test_default_searches_take_what_is_left():
    items = "var set of 1..1: s :: output_var; var bool: b :: output_var;" + declared([[1, 2], [1, 2], [1, 2, 3]])
    defaults = """:: set_default_search(input_order,outdomain_min) :: bool_default_search(input_order,indomain_max)
        :: int_default_search(anti_first_fail,indomain_max) :: int_assign([x1],indomain_min)"""
    spelled = """:: int_search([x1],input_order,indomain_min) :: int_search([x0,x2],anti_first_fail,indomain_max)
        :: bool_search([b],input_order,indomain_max) :: set_search([s],input_order,outdomain_min)"""
    rows = solutions(f"{items} solve {defaults} satisfy;")
    assert rows[0] == (0, 1, 2, 1, 3)
    assert rows == solutions(f"{items} solve {spelled} satisfy;")


@pytest.mark.parametrize(
    ("annotation", "cause"),
    [
        ("priority_search([x0],[],smallest,complete)", "an array of 1 annotations"),
        ("priority_search([x0])", "takes 3 or 4 arguments"),
        ("int_default_search(smallest)", "takes 2 arguments"),
    ],
)
def test_wrong_arguments(annotation, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        build_model(f"var 1..2: x0;\nsolve :: {annotation} satisfy;".encode())
    assert refusal.value.line == 2


def test_verbose_names_what_was_not_understood(solve):
    text = """var 1..3: x; var 0.0..1.0: f; solve :: mystery
        :: seq_search([shave(x), int_search([x],chb_max,toss,lds(2)),
        int_search([x],afc_max,indomain_max,complete), float_search([f],0.1,afc_min,indomain_split)]) satisfy;"""
    assert solve(text).stderr == ""
    assert [
        line.split("not understood: ")[1] for line in solve(text, "-v").stderr.splitlines() if "underst" in line
    ] == [
        "mystery, which is ignored",
        "shave, which is ignored",
        "chb_max in int_search, which becomes input_order",
        "toss in int_search, which becomes indomain_min",
        "lds in int_search, which becomes complete",
        "afc_min in float_search, which becomes input_order",
    ]
