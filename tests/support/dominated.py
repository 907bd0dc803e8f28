"""Seeded random models with dominances, and their solutions by plain backtracking."""

from itertools import combinations, pairwise

from fzn_pyprop.model.checker import satisfies, variables_of
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Branching, Constraint
from tests.support.drawing import Draw, print_variables


class Dominated(Draw):
    """Small numbers make ties common. Each introduced variable is declared after those that it depends on."""

    def __init__(self, seed):
        super().__init__(seed)
        self.own, self.costs = [], []
        shapes = [self._knapsack, self._assignment, self._sequencing, self._precedence, self._patience, self._wishes]
        self.shape = shapes[seed % len(shapes)].__name__
        shapes[seed % len(shapes)]()
        if self.random() < 0.3:
            self._partial_function()
        if self.costs and self.random() < 0.85:
            self._objective()
        print_variables(self.model, self.own)
        if self.random() < 0.8:
            searched = self.own if self.random() < 0.6 else self.sample(self.own, self.randint(1, len(self.own)))
            choose = self.choice(["indomain_min", "indomain_max"])
            self.model.plan.branchings.append(Branching(tuple(searched), "input_order", choose))

    def _variables(self, count, low, high, is_bool=False):
        first = len(self.own)
        self.own += [self.model.add_var(f"x{first + n}", IntSet.span(low, high), is_bool) for n in range(count)]
        return tuple(self.own[first:])

    def _introduced(self, low, high, is_bool=False):
        return self.model.add_var(f"t{len(self.model.variables)}", IntSet.span(low, high), is_bool, True)

    def _post(self, kind, *args, control=1, half=False):
        self.model.constraints.append(Constraint(kind, args, control, half))

    def _numbers(self, count, low, high):
        return tuple(self.randint(low, high) for _ in range(count))

    def _truth(self, kind, *args):
        truth = self._introduced(0, 1, True)
        self._post(kind, *args, control=truth, half=self.random() < 0.4)
        return truth

    def _knapsack(self):
        most = self.choice([1, 1, 2])
        is_bool = most == 1 and self.random() < 0.5
        takes = self._variables(7 - 2 * most, 0, most, is_bool)
        if is_bool:
            for _ in range(self.randint(0, 2)):
                self._post("bool_clause", tuple(self.sample(takes, 2)), tuple(self.sample(takes, self.randint(0, 1))))
            flags, takes = takes, tuple(self._introduced(0, 1) for _ in takes)
            for flag, take in zip(flags, takes, strict=True):
                self._post("bool2int", flag, take)
        for _ in range(self.randint(1, 2)):
            kind = self.choice(["int_lin_le"] * 4 + ["int_lin_eq", "int_lin_ne"])
            self._post(kind, self._numbers(len(takes), self.choice([-1, 1, 1]), 3), takes, self.randint(2, 6))
        self.costs += takes

    def _assignment(self):
        tasks = self._variables(self.randint(3, 4), 1, 4)
        if self.random() < 0.7:
            self._post("fzn_all_different_int", tasks)
        else:
            for x, y in self.sample(list(combinations(tasks, 2)), 3):
                self._post("int_ne", x, y)
        for task in tasks:
            if self.random() < 0.3:
                self.costs.append(self._truth(self.choice(["int_eq", "int_ne"]), task, self.randint(1, 4)))
            else:
                self.costs.append(self._introduced(0, self.choice([1, 2, 2, 2])))
                self._post("array_int_element", task, self._numbers(4, 0, 2), self.costs[-1])

    def _sequencing(self):
        count = self.choice([4, 4, 5])
        people, span = self._variables(count, 1, count), IntSet.span(1, count)
        self._post("fzn_all_different_int", people)
        liking = self._numbers(count * count, 0, 2)
        if self.random() < 0.6:
            liking = tuple(liking[min(i, j) * count + max(i, j)] for i in range(count) for j in range(count))
        for left, right in pairwise(people):
            self.costs.append(self._introduced(0, 2))
            self._post("pyprop_element2d_int", left, right, span, span, liking, self.costs[-1])

    def _precedence(self):
        starts = self._variables(4, 0, 3)
        if self.random() < 0.7:
            self._post("fzn_all_different_int", starts)
        for _ in range(self.randint(1, 3)):
            self._post("int_lin_le", (1, -1), tuple(self.sample(starts, 2)), -self.randint(0, 1))
        if self.random() < 0.4:
            x, y = self.sample(starts, 2)
            apart = [self._truth("int_lin_le", (sign, -sign), (x, y), -2) for sign in (1, -1)]
            self._post("bool_clause", tuple(apart), ())
        if self.random() < 0.5:
            self.costs += starts
        else:
            self.costs.append(self._introduced(0, 3))
            self._post("array_int_maximum", self.costs[-1], tuple(self.sample(starts, 2)))

    def _patience(self):
        """Cards in a row, of which neighbours must match in rank, and some must come before others."""
        cards, places = self._variables(4, 1, 4), self._variables(4, 1, 4)
        if self.random() < 0.3:
            self.own.reverse()
        if self.random() < 0.2:
            self.model.domains[cards[0].index], cards = IntSet.span(1, 1), (1, *cards[1:])
        self._post("pyprop_inverse", cards, 1, places, 1)
        # Implied, and there to keep backtracking short.
        self._post("fzn_all_different_int", cards)
        ranks, matches = self._numbers(4, 0, 1), self.sample([(0, 0), (0, 1), (1, 0), (1, 1)], 3)
        pairs = [(a, b) for a in range(1, 5) for b in range(1, 5) if (ranks[a - 1], ranks[b - 1]) in matches]
        for neighbours in pairwise(cards):
            self._post("pyprop_table_int", neighbours, tuple(card for pair in pairs for card in pair))
        for _ in range(self.randint(1, 2)):
            self._post("int_lt", *self.sample(places, 2))
        if self.random() < 0.4:
            self.costs += self.sample(self.own, 2)

    def _wishes(self):
        places = self._variables(4, 1, 4)
        self._post("fzn_all_different_int", places)
        for _ in range(self.randint(1, 2)):
            x, y = self.sample(places, 2)
            sides = [self._truth("int_lin_eq", (1, -1), pair, 1) for pair in ((x, y), (y, x))]
            self.costs.append(self._truth(self.choice(["bool_xor", "bool_or"]), *sides))

    def _partial_function(self):
        x, y = self.sample([var for var in self.model.variables if not var.is_bool], 2)
        result = self._introduced(0, self.choice([2, 4]))
        kind = self.choice(["int_div", "int_mod", "int_times", "int_plus", "array_int_element"])
        self._post(kind, x, self._numbers(2, 0, 2) if "element" in kind else y, result)
        self.costs.append(result)

    def _objective(self):
        model = self.model
        weights = self._numbers(len(self.costs), self.choice([-1, 1, 1]), 3)
        domains = [model.domains[cost.index] for cost in self.costs]
        ends = [(weight * domain.min, weight * domain.max) for weight, domain in zip(weights, domains, strict=True)]
        values = list(range(sum(map(min, ends)), sum(map(max, ends)) + 1))
        half = len(values) // 2
        values = self.choice([values, values, values, values[: half + 1], values[half // 2 :], values[::2]])
        model.objective = model.add_var("objective", IntSet.of(values), introduced=self.random() < 0.7)
        model.maximize = self.random() < 0.5
        self._post("int_lin_eq", (*weights, -1), (*self.costs, model.objective), 0)
        if not model.objective.introduced:
            self.own.insert(self.choice([0, len(self.own)]), model.objective)


def solutions(model, fixed=()):
    """Each constraint is checked as soon as its variables have values."""
    due = [[] for _ in model.variables]
    for constraint in model.constraints:
        due[max([var.index for var in variables_of(constraint)], default=0)].append(constraint)
    values = []

    def extend():
        index = len(values)
        if index == len(due):
            yield list(values)
            return
        for value in [fixed[index]] if index < len(fixed) else model.domains[index]:
            values.append(value)
            if all(satisfies(constraint, values) for constraint in due[index]):
                yield from extend()
            values.pop()

    return extend()
