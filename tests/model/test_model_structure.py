"""The structure that a model offers: that it is found, and that every solution obeys it."""

from itertools import combinations

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import value_of
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.model.structure import Disequalities, all_differents, at_most_ones, resources, routes, tasks
from tests.support.drawing import Draw, assert_covered, brute_force, describe, seeds
from tests.support.models import random_model


def read(*constraints):
    lines = [f"var 1..3: {name};" for name in "xyz"] + [f"var bool: {name};" for name in "abc"]
    return build_model("".join([*lines, *(f"constraint {each};" for each in constraints), "solve satisfy;"]).encode())


def plain(thing):
    return repr(thing).replace(" ", "").replace("Task", "").replace("start=", "").replace("duration=", "")


def test_tasks_and_resources():
    model = read(
        "fzn_cumulative([x,y],[2,z],[3,1],3)",
        "pyprop_disjunctive_strict_opt([x,z],[2,1],[a,true])",
        "fzn_disjunctive_reif([y,z],[1,1],c)",
        "int_lin_le_imp([1,-1],[x,y],-2,a)",
        "int_lin_le_imp([-1,1],[x,y],-1,b)",
        "bool_not(a,b)",
    )
    assert [plain(resource[:3]) for resource in resources(model)] == [
        "(((x,2),(y,z)),(3,1),3)",
        "(((x,2),(z,1)),(a,1),1)",
        "(((x,2),(y,1)),(1,1),1)",
    ]
    assert plain(tasks(model)) == "[(x,2),(y,z),(z,1),(y,1)]"


def test_routes():
    model = read("pyprop_circuit([x,y,z],1)", "pyprop_subcircuit([z,y],2)", "pyprop_circuit_reif([y,x],1,a)")
    assert [plain(route[:3]) for route in routes(model)] == ["((x,y,z),1,False)", "((z,y),2,True)"]


def test_at_most_ones():
    model = read("bool_clause([a],[b])", "bool_lin_le([4,3,1],[a,b,c],5)", "bool_lin_eq([1,1,1],[a,b,c],2)")
    assert plain(at_most_ones(model)) == "[[(a,0),(b,1)],[(a,1),(b,1)],[(a,0),(b,0),(c,0)]]"


def test_disequalities():
    model = read("pyprop_inverse([x,y],1,[z,2],1)", "int_ne_reif(x,z,a)")
    x, y, z = model.variables[:3]
    assert [Disequalities(model).differ(x, other) for other in (x, y, z)] == [False, True, False]


def test_every_solution_obeys_the_exclusions():
    kinds = ["bool_lin_le", "bool_lin_eq", "bool_clause", "int_lin_le", "int_ne", "int_lin_ne", "fzn_all_different_int"]
    found = 0
    for seed in seeds(150):
        model = random_model(seed, ints=2, bools=4, width=2 + seed % 2, constraints=3, kinds=kinds).model
        exclusions, arrays = at_most_ones(model), all_differents(model)
        for row in brute_force(model):
            assert all(sum(row[var.index] == value for var, value in each) <= 1 for each in exclusions), describe(model)
            assert all(x != y for each in arrays for x, y in combinations(value_of(each, row), 2)), describe(model)
        found += bool(exclusions)
    assert_covered(found > 10)


def test_every_solution_obeys_the_resources():
    pairs = 0
    for seed in seeds(150):
        draw = Draw(seed)
        model = draw.model
        x, y = (model.add_var(name, IntSet.span(0, 3)) for name in "xy")
        a, b, c = flags = [model.add_var(name, BOOLEAN, True) for name in "abc"]
        for terms, flag in (((x, y), a), ((y, x), b)):
            model.constraints.append(
                Constraint("int_lin_le", ((1, -1), terms, -draw.randint(1, 2)), flag, seed % 2 > 0)
            )
        for _ in range(2):
            two, cut = tuple(draw.sample(flags, 2)), draw.choice([0, 1, 2, 2])
            kind, args = ("bool_not", two) if draw.random() < 0.3 else ("bool_clause", (two[:cut], two[cut:]))
            model.constraints.append(Constraint(kind, args))
        if seed % 3 == 0:
            model.constraints.append(Constraint("pyprop_disjunctive_strict_opt", ((x, y, 1), (1, x, 2), (c, a, 1))))
        offered = resources(model)
        pairs += any(len(resource.constraints) == 2 for resource in offered)
        for row in brute_force(model):
            for resource in offered:
                spans, demands = value_of(resource.tasks, row), value_of(resource.demands, row)
                for time in range(6):
                    running = [start <= time < start + duration for start, duration in spans]
                    assert sum(map(int.__mul__, demands, running)) <= resource.capacity, describe(model)
    assert_covered(pairs > 20)
