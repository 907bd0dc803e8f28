"""Seeded random models with a planted symmetry, near misses of them, and what brute force says of a group."""

from collections import defaultdict
from operator import mul

from fzn_pyprop.model.checker import occurrences
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Var
from tests.support.drawing import Draw, print_variables, satisfying

SORTS = ["variables", "matrix", "values", "both", "mirror", "booleans", "sets", "queens"]
_VALUE_BLIND = ["ne", "ne", "different", "either", "same_or", "count", "nvalue"]
_ARITHMETIC = ["ne", "le", "sum", "sum", "distance", "different", "either", "max", "table", "element"]


class Planted(Draw):
    """`model` has the symmetries `planted`, each a dict from (var, value) to (var, value), unless it is a near miss.

    `own` are its printed variables. The others are introduced, and some of those are only half defined.
    """

    def __init__(self, seed, sort=None, near_miss=False, objective=False):
        super().__init__(seed)
        self.sort = sort or self.choice(SORTS)
        self.planted = []
        self.own = []
        self._costs = []
        getattr(self, f"_plant_{self.sort}")()
        print_variables(self.model, self.own)
        if near_miss:
            self._spoil(objective)
        if objective:
            self._add_objective()
        self.shuffle(self.model.constraints)
        if self.random() < 0.7:
            order = self.own if self.random() < 0.6 else self.sample(self.own, self.randint(1, len(self.own)))
            select = self.choice(["input_order", "input_order", "first_fail"])
            choose = self.choice(["indomain_min", "indomain_max", "indomain_split"])
            self.model.plan.branchings.append(Branching(tuple(order), select, choose))

    def _declare(self, count, domain, is_bool=False):
        self.own = [self.model.add_var(f"x{n}", domain, is_bool) for n in range(count)]
        self.values = list(domain)
        self._costs = [lambda x=x: x for x in self.own]

    def _introduce(self, low=0, high=1, is_bool=False):
        return self.model.add_var(f"t{len(self.model.variables)}", IntSet.span(low, high), is_bool, True)

    def _post(self, kind, *args, control=1, half=False):
        self.model.constraints.append(Constraint(kind, args, control, half))

    def _test(self, kind, *args, half=False):
        control = self._introduce(is_bool=True)
        self._post(kind, *args, control=control, half=half)
        return control

    def _as_int(self, flag):
        number = self._introduce()
        self._post("bool2int", flag, number)
        return number

    def _plant(self, places=None, value_of=lambda value: value):
        images = [self.own[place] for place in places] if places else self.own
        pairs = zip(self.own, images, strict=True)
        self.planted.append({(x, v): (y, value_of(v)) for x, y in pairs for v in self.values})

    def _post_orbits(self, permutations, shapes, count):
        """Draw constraints, and post each with all its images."""
        for places in permutations:
            self._plant(places)
        for _ in range(count):
            orbit = [tuple(self.sample(range(len(self.own)), 3))]
            shape = self.choice(shapes)
            for scope in orbit:
                orbit += {tuple(places[n] for n in scope) for places in permutations} - set(orbit)
            numbers = [self.randint(0, 11) for _ in range(4)]
            for scope in orbit:
                self._post_shape(shape, *(self.own[n] for n in scope), numbers)

    def _post_shape(self, shape, x, y, z, numbers):
        """Signs and the order of arguments vary at random, as they do in flattening."""
        values, half, sign = self.values, numbers[3] % 2 == 0, self.choice([1, -1])
        width = values[-1] - values[0]
        if shape == "ne":
            self._post("int_ne", x, y) if self.random() < 0.5 else self._post("int_lin_ne", (sign, -sign), (y, x), 0)
        elif shape == "le":
            self._post("int_lin_le", (1, -1), (x, y), numbers[0] % 2)
        elif shape == "sum":
            weights = (1, 1 + numbers[0] % 2, numbers[1] % 3 - 1)
            total = sum(weights) * values[len(values) // 2] + numbers[2] % 2
            if half:
                self._post("int_lin_le", weights, (x, y, z), total + 1)
            else:
                self._post("int_lin_ne", tuple(sign * weight for weight in weights), (x, y, z), sign * total)
        elif shape == "distance":
            difference, distance = self._introduce(-width, width), self._introduce(0, width)
            self._post("int_lin_eq", (sign, -sign, -1), (x, y, difference), 0)
            self._post("int_abs", difference, distance)
            self._post("int_ne", distance, 1 + numbers[0] % 2)
        elif shape == "different":
            self._post("fzn_all_different_int", tuple(self.sample([x, y, z], 3)))
        elif shape in ("either", "same_or"):
            first = self._test("int_eq" if shape == "same_or" else "int_ne", *self.sample([x, y], 2), half=half)
            self._post("bool_clause", (first, self._test("int_ne", y, z, half=half)), ())
        elif shape == "count":
            for value in values:
                self._post("fzn_count_geq", (x, y, z), value, 2)
        elif shape == "nvalue":
            self._post("fzn_nvalue", self._introduce(1 + half, 2 + half), (x, y, z))
        elif shape == "max":
            self._post("int_max", *self.sample([x, y], 2), self._introduce(values[1], values[-1]))
        elif shape == "table":
            pairs = [(u, v) for u in values for v in values]
            rows = [pair for n, pair in enumerate(pairs) if all(n != number for number in numbers[:2])]
            self._post("pyprop_table_int", (x, y), sum(rows, ()))
        elif shape == "element":
            entry = self._introduce(values[0], values[-1])
            self._post("pyprop_offset_element_int", x, values[0], (y, z, y, z)[: len(values)], entry)
            self._post("int_ne", entry, values[numbers[0] % len(values)])
        elif shape == "clause":
            self._post("bool_clause", (x, y)[: 1 + half], (y, z)[half:])
        elif shape == "gate":
            self._post("bool_clause", (z,), (self._test("array_bool_and", (x, y)),))
        else:
            self._post("int_lin_le", (1, 1, 1), tuple(map(self._as_int, (x, y, z))), 2)

    def _random_permutation(self):
        places = list(range(len(self.own)))
        moved = self.sample(places, self.randint(2, len(places)))
        length = self.choice([2, 2, 3, len(moved)])
        for start in range(0, len(moved) - length + 1, length):
            cycle = moved[start : start + length]
            for place, image in zip(cycle, cycle[1:] + cycle[:1], strict=True):
                places[place] = image
        return places

    def _small_domain(self):
        low = self.randint(-1, 1)
        return IntSet.span(low, low + 2)

    def _plant_variables(self):
        self._declare(self.randint(4, 5), self._small_domain())
        self._post_orbits([self._random_permutation()], _ARITHMETIC, self.randint(1, 2))

    def _plant_booleans(self):
        self._declare(self.randint(4, 7), BOOLEAN, True)
        self._costs = [lambda x=x: self._as_int(x) for x in self.own]
        self._post_orbits([self._random_permutation()], ["clause", "gate", "tally"], self.randint(1, 3))

    def _plant_matrix(self):
        rows, columns, top = self.choice([(2, 2, 2), (2, 3, 1), (3, 2, 1), (2, 3, 2), (3, 3, 1)])
        self._declare(rows * columns, IntSet.span(0, top))
        grid = [self.own[row * columns : (row + 1) * columns] for row in range(rows)]
        for lines in (grid, list(zip(*grid, strict=True))):
            kind, total = self.choice(["int_lin_le", "int_lin_le", "int_lin_ne", "int_lin_eq"]), self.randint(1, 2)
            for line in lines:
                self._post(kind, (1,) * len(line), tuple(line), total)
        cells = [(row, column) for row in range(rows) for column in range(columns)]
        self._plant([(row + 1) % rows * columns + column for row, column in cells])
        self._plant([row * columns + (column + 1) % columns for row, column in cells])

    def _plant_values(self, permutations=()):
        if not self.own:
            self._declare(4, self.choice([self._small_domain(), IntSet.of([0, 2, 3, 7])]))
        values = self.values
        self._post_orbits(permutations, _VALUE_BLIND, self.randint(1, 2 if permutations else 4))
        self._plant(None, dict(zip(values, values[1:] + values[:1], strict=True)).get)
        self._plant(None, lambda value: {values[0]: values[1], values[1]: values[0]}.get(value, value))

        def is_used(value):
            return self._as_int(self._test("array_bool_or", tuple(self._test("int_eq", x, value) for x in self.own)))

        self._costs = [lambda value=value: is_used(value) for value in values]

    def _plant_both(self):
        self._declare(self.randint(4, 5), self._small_domain())
        self._plant_values([self._random_permutation()])

    def _plant_mirror(self):
        self._declare(4, IntSet.span(1, 4))
        self._post_orbits([], ["ne", "distance", "distance", "different"], self.randint(1, 2))
        self._post("int_lin_le", (1, -1), tuple(self.own[:2]), 1)
        self._post("int_lin_le", (-1, 1), tuple(self.own[:2]), 1)
        self._plant(None, lambda value: 5 - value)
        self._costs = [lambda: self._as_int(self._test("int_eq", *self.own[2:]))]

    def _plant_queens(self):
        """Rooks that avoid some distances along diagonals, so that the board may be transposed."""
        self._declare(4, IntSet.span(0, 3))
        distances = self.sample([1, 2, 3], self.randint(0, 2))
        for i, x in enumerate(self.own):
            for j, y in enumerate(self.own[:i]):
                for gap in (0, i - j, j - i) if i - j in distances else (0,):
                    self._post("int_lin_ne", (1, -1), (x, y), gap)
        self.planted.append({(x, v): (self.own[v], i) for i, x in enumerate(self.own) for v in self.values})
        self._costs = [lambda i=i: self._as_int(self._test("int_eq", self.own[i], i)) for i in range(4)]

    def _plant_sets(self):
        count, size = self.choice([(2, 3), (2, 4), (3, 3)])
        sets = [self.model.add_set(f"s{n}", IntSet.span(1, size)) for n in range(count)]
        self.own, self.values = list(self.model.variables), [0, 1]
        self._costs = [lambda x=x: self._as_int(x) for x in self.own]
        low, shape = self.randint(0, 2), self.choice(["set_intersect", "set_union", "set_symdiff", "set_ne"])
        for n, first in enumerate(sets):
            self._post("set_card", first, self._introduce(low, 2))
            for second in sets[:n]:
                if shape == "set_ne":
                    self._post(shape, first, second)
                else:
                    result = self.model.add_set(f"r{len(self.model.sets)}", IntSet.span(1, size), True)
                    self._post(shape, *self.sample([first, second], 2), result)
                    self._post("set_card", result, self._introduce(*{"set_intersect": (0, 1)}.get(shape, (2, 3))))
        self._plant([(place + size) % len(self.own) for place in range(len(self.own))])
        self._plant([place - place % size + (place + 1) % size for place in range(len(self.own))])

    def _spoil(self, objective):
        """Change one domain, one coefficient or one term of the objective."""
        self.planted = []
        model, x = self.model, self.choice(self.own)
        sums = [each for each in model.constraints if each.kind.startswith("int_lin")]
        if objective and self.random() < 0.5:
            self._costs.append(self.choice(self._costs))
        elif sums and self.random() < 0.6:
            spoiled = self.choice(sums)
            weights, *rest = spoiled.args
            spoiled.args = ((weights[0] + self.choice([-1, 1]), *weights[1:]), *rest)
        else:
            model.domains[x.index] -= IntSet.of([self.choice(self.values)])

    def _add_objective(self):
        terms = [cost() for cost in self._costs]
        self.model.objective = objective = self._introduce(-40, 40)
        self.model.maximize = self.random() < 0.5
        self._post("int_lin_eq", (*[1] * len(terms), -1), (*terms, objective), 0)


def projected_solutions(model, variables):
    """For each solution's values of `variables`, the set of objective values that go with them (None without one).

    Goes through the variables in order and forgets each after its last use, so that introduced ones cost little.
    """
    due, last_use = defaultdict(list), {}
    for constraint in model.constraints:
        involved = [var.index for var in occurrences((constraint.args, constraint.control))]
        step = max(involved, default=0)
        due[step].append(constraint)
        last_use.update((index, max(step, last_use.get(index, 0))) for index in involved)
    kept = {var.index for var in (*variables, model.objective) if isinstance(var, Var)}
    rows = [()]
    for step, domain in enumerate(model.domains):
        longer = ((*row, value) for row in rows for value in domain)
        rows = satisfying(due[step], longer)
        needed = [int(index in kept or last_use.get(index, 0) > step) for index in range(step + 1)]
        rows = dict.fromkeys(tuple(map(mul, row, needed)) for row in rows)
    found = {}
    for row in rows:
        cost = row[model.objective.index] if isinstance(model.objective, Var) else model.objective
        found.setdefault(tuple(row[var.index] for var in variables), set()).add(cost)
    return found


def image_of(points, permutation, row):
    """Of the values of `points.variables`. A variable that the image leaves without a value has None."""
    image = dict(points.image(permutation, var, value) for var, value in zip(points.variables, row, strict=True))
    return tuple(map(image.get, points.variables))


def orbits_of(group, rows):
    """The classes into which the group's generators divide solutions given as values of `group.points.variables`."""
    classes, seen = [], set()
    for row in rows:
        if row not in seen:
            orbit = [row]
            seen.add(row)
            for member in orbit:
                images = {image_of(group.points, generator, member) for generator in group.generators} - seen
                seen |= images
                orbit += images
            classes.append(frozenset(orbit))
    return classes
