"""Detected groups against brute force."""

import math

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.preprocess.symmetry import group as groups
from fzn_pyprop.preprocess.symmetry.detection import detect, estimate
from fzn_pyprop.preprocess.symmetry.graphs import libraries
from tests.support.drawing import Draw, assignment_count, describe, seeds
from tests.support.planted import SORTS, Planted, image_of, orbits_of, projected_solutions

PLENTY = 10**10


def check_group(model, group):
    """Each generator maps solutions to solutions of the same cost, and the classes are those of the generators."""
    points = group.points
    solutions = projected_solutions(model, points.variables)
    for generator in group.generators:
        assert sorted(generator) == sorted(generator.values())
        for row, costs in solutions.items():
            assert solutions.get(image_of(points, generator, row)) == costs, describe(model)
    if group.order <= 200:
        elements = {tuple(sorted(element.items())) for element in group.elements(200)}
        assert elements == generated(group.generators) and len(elements) == group.order
    keys = set()
    orbits = orbits_of(group, solutions)[:6]
    for orbit in orbits:
        members = [dict(zip(points.variables, row, strict=True)) for row in sorted(orbit)[:: 1 + len(orbit) // 3]]
        (key,) = {group.canonical(values) for values in members}
        keys.add(key)
        assert group.orbit_size(members[-1]) == len(orbit), describe(model)
    assert len(keys) == len(orbits), describe(model)


def generated(generators):
    found, queue = {()}, [{}]
    for element in queue:
        for generator in generators:
            images = {point: element.get(point, point) for point in (*element, *generator)}
            product = {point: generator.get(image, image) for point, image in images.items()}
            key = tuple(sorted((point, image) for point, image in product.items() if point != image))
            if key not in found:
                found.add(key)
                queue.append(product)
    return found


def contains(group, mapping):
    """`mapping` is from literals to literals."""
    points, permutation = group.points, {}
    for (var, value), (target, image) in mapping.items():
        if (var in points.listed) != (target in points.listed) or (var not in points.listed and value != image):
            return False
        if var not in points.listed:
            value = image = None
        permutation[points.numbers[var, value]] = points.numbers[target, image]
    return group.contains(permutation)


@pytest.mark.parametrize("sort", SORTS)
def test_planted_symmetries_are_found_and_all_found_are_true(sort):
    for seed in seeds(4):
        draw = Planted(seed, sort, objective=seed % 2 == 1)
        for assignments in (False, True):
            group = detect(draw.model, PLENTY, assignments)
            check_group(draw.model, group)
            for mapping in draw.planted:
                if assignments or all(value == image for (_, value), (_, image) in mapping.items()):
                    assert contains(group, mapping), describe(draw.model)


@pytest.mark.parametrize("sort", SORTS)
def test_near_misses_give_only_true_symmetries(sort):
    for seed in seeds(4):
        model = Planted(seed, sort, near_miss=True, objective=seed % 2 == 1).model
        check_group(model, detect(model, PLENTY, True))


class AlikeDraw(Draw):
    """Draws from few domains and small constants, so that symmetries, and ones that nearly are, abound."""

    def __init__(self, seed):
        super().__init__(seed)
        low = self.choice([-1, 0, 1, 1])
        self.shapes = [IntSet.span(low, low + self.choice([1, 2, 2, 2]))] * 4 + [
            IntSet.of([0, 1, 3]),
            IntSet.span(1, 3),
        ]

    def domain(self, low, high, most):
        return self.choice(self.shapes)

    def constant_set(self):
        return IntSet.of(self.sample(range(1, 4), self.choice([0, 1, 2, 2, 3, 3])))

    def arguments(self, kind):
        def numbers(count, low, high):
            return tuple(self.randint(low, high) for _ in range(count))

        params = KINDS[kind].params
        if "table" in kind:
            terms = self.bools(3) if "bool" in kind else self.ints(self.randint(1, 3), 0, 2)
            return terms, numbers(len(terms) * self.randint(0, 6), 0, 1 if "bool" in kind else 2)
        if kind == "pyprop_regular":
            return self.ints(3, 1, 3), 2, IntSet.span(1, 3), numbers(6, 0, 2), 1, IntSet.of(numbers(2, 1, 2))
        if kind == "pyprop_regular_nfa":
            targets = [IntSet.of(numbers(self.randint(0, 2), 1, 2)) for _ in range(2)]
            return self.ints(3, 1, 3), 2, IntSet.span(1, 3), tuple(self.choices(targets, k=6)), 1, IntSet.of([2])
        if kind in ("pyprop_cost_regular", "pyprop_cost_mdd"):
            args = self.arguments(kind.replace("cost_", ""))
            return *args, numbers(len(args[3]), 0, 1), self.int(0, 3)
        if kind in ("pyprop_mdd", "pyprop_mdd_nondet"):
            return self.ints(2), (1, 2), (1, 2), (self.constant_set(), self.constant_set()), (2, 0)
        if "element2d" in kind:
            *array, entry = self.bools(5) if "bool" in kind else self.ints(5, 0, 2)
            return *self.ints(2, 0, 2), IntSet.span(0, 1), IntSet.span(1, 2), tuple(array), entry
        args = list(super().arguments(kind))
        for place, param in enumerate(params):
            if param.base == "int" and not param.is_var and self.random() < 0.7:
                args[place] = numbers(len(args[place]), 1, self.randint(1, 3)) if param.is_array else 1
        return tuple(args)


def draw_with_kind(kind, seed):
    for attempt in range(1000):
        draw = AlikeDraw(f"{kind} {seed} {attempt}")
        model = draw.model
        for _ in range(draw.choice([1, 1, 2])):
            args = draw.arguments(kind)
            control = draw.bool() if draw.random() < 0.3 else 1
            if not (KINDS[kind].shape and KINDS[kind].shape(*args)):
                model.constraints.append(Constraint(kind, args, control, draw.random() < 0.4))
        for var in list(model.variables):
            var.introduced = draw.random() < 0.15
            if draw.random() < 0.15 and model.domains[var.index].size > 1:
                var.introduced = True
                draw.alias(var)
        if model.constraints and assignment_count(model) <= 750:
            if model.variables and draw.random() < 0.1:
                model.objective = draw.choice(model.variables)
            return model
    raise AssertionError(f"nothing small was drawn for {kind}")


@pytest.mark.parametrize("kind", [name for name, kind in KINDS.items() if not kind.has_floats])
def test_each_kind_gives_only_true_symmetries_and_assignments_lose_none(kind):
    for seed in seeds(5):
        model = draw_with_kind(kind, seed)
        whole, full = detect(model, PLENTY, False), detect(model, PLENTY, True, thorough=seed % 2 == 1)
        assert not whole.points.listed
        check_group(model, whole)
        check_group(model, full)
        for generator in whole.generators:
            literals = [(var, value) for var in whole.points.variables for value in model.domains[var.index]]
            images = {literal: whole.points.image(generator, *literal) for literal in literals}
            assert contains(full, images), describe(model)


def test_a_large_group_tells_classes_by_its_graph(monkeypatch):
    monkeypatch.setattr(libraries, "MOST_IN_PROCESS", 10**6)
    for seed in seeds(10):
        model = Planted(seed, SORTS[seed % len(SORTS)], near_miss=seed % 3 == 0).model
        group = detect(model, PLENTY, True)
        group.asks_graph = True
        check_group(model, group)


def test_a_group_without_a_graph_has_the_same_order():
    for seed in seeds(16):
        draw = Planted(seed)
        found = detect(draw.model, PLENTY, True)
        shuffled = draw.sample(found.generators, len(found.generators))
        assert groups.Group(found.points, shuffled).order == found.order


def model_of(variables, *constraints):
    """`variables` is from FlatZinc domains to names. Those in capitals are introduced."""
    lines = [
        f"var {domain}: {name}{' :: var_is_introduced' * name.isupper()};"
        for domain, names in variables.items()
        for name in names.split()
    ]
    return build_model("\n".join([*lines, *(f"constraint {each};" for each in constraints), "solve satisfy;"]).encode())


@pytest.mark.parametrize(
    ("variables", "constraints", "orders"),
    [
        # A constraint that is repeated, scaled or negated.
        ({"1..99": "x y z"}, ["int_le(x,z)", "int_lt(y,z)"], (1, 1)),
        ({"1..99": "x y z"}, ["int_le(x,z)", "int_le(x,z)", "int_lin_le([-2,2],[z,y],1)"], (2, 2)),
        (
            {"1..99": "x y z"},
            ["int_lin_eq([1,1],[x,z],100)", "int_lin_eq([-2,-2],[z,y],-200)", "int_le(x,y)", "int_le(y,x)"],
            (2, 4),
        ),
        # A comparison and its opposite.
        (
            {"1..99": "x y z", "bool": "A B"},
            ["int_le_reif(x,z,A)", "int_lt_reif(z,y,B)", "bool_clause([A],[B])"],
            (2, 2),
        ),
        # A difference whose sign is lost.
        ({"1..99": "x y", "-98..98": "T"}, ["int_lin_eq([1,-1,-1],[x,y,T],0)", "int_abs(T,70)"], (2, 4)),
        # Shifted copies, unless their domains constrain.
        ({"1..3": "x y", "2..4": "X"}, ["int_plus(x,1,X)", "int_lin_ne([1,-1],[X,y],1)"], (2, 12)),
        ({"1..3": "x y", "2..3": "X"}, ["int_plus(x,1,X)", "int_lin_ne([1,-1],[X,y],1)"], (1, 2)),
        # Introduced variables that may be exchanged, and fixed ones, add nothing to the order.
        ({"bool": "x y A B", "1..1": "u v"}, ["bool_clause([x,y,A,B],[])"], (2, 2)),
        # A table that is its own transpose.
        ({"1..3": "x y"}, ["pyprop_table_int([x,y],[1,2,2,1,1,1,2,3,3,2])"], (1, 2)),
        # A tour of four: renaming the nodes.
        ({"1..4": "a b c d"}, ["pyprop_circuit([a,b,c,d],1)"], (1, 24)),
        # The automorphisms of a square, of a directed one, and of one with two weights.
        ({"bool": "a b c d p q r s"}, ["pyprop_reachable([1,2,3,1],[2,3,4,4],[a,b,c,d],[p,q,r,s],false,[])"], (8, 8)),
        ({"bool": "a b c d p q r s"}, ["pyprop_dag([1,2,3,4],[2,3,4,1],[a,b,c,d],[p,q,r,s])"], (4, 4)),
        (
            {"bool": "a b c d p q r s"},
            ["pyprop_tree([1,2,3,1],[2,3,4,4],[a,b,c,d],[p,q,r,s],false,[])", "bool_lin_le([1,2,1,2],[p,q,r,s],3)"],
            (4, 4),
        ),
        # Two symbols that an automaton treats alike, in words that may be reversed.
        ({"1..3": "x y"}, ["pyprop_regular([x,y],2,1..3,[1,1,2,2,2,0],1,{2})"], (2, 4)),
    ],
)
def test_the_accidents_of_flattening_hide_nothing(variables, constraints, orders):
    model = model_of(variables, *constraints)
    assert tuple(detect(model, PLENTY, assignments).order for assignments in (False, True)) == orders


def test_a_small_budget_gives_the_variable_graph_or_nothing():
    model = model_of({"1..30": "x y z"}, "fzn_all_different_int([x,y,z])")
    orders = [(group := detect(model, 2**bits, True)) and group.order for bits in range(4, 30)]
    assert list(dict.fromkeys(orders)) == [None, 12, 6 * math.factorial(30)]
    assert detect(model, estimate(model), False).order == 6
