"""Seeded random models with a linear cost, of the kinds that an LP decides."""

from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Constraint
from tests.support.drawing import Draw, print_variables


class CostModel(Draw):
    """Its rows admit one planted assignment. `size` is about the number of decisions, and `unit` scales the costs."""

    def __init__(self, seed, size, unit=1):
        super().__init__(seed)
        self.planted = {}
        self.costs = {}
        self.decisions = []
        parts = [self._knapsacks, self._cover, self._fixed_charges, self._assignment, self._tour]
        chosen = self.sample(parts, self.randint(1, 2))
        for part in chosen:
            part(size // len(chosen))
        for _ in range(self.randint(0, 2)):
            self._row(self.sample(self.decisions, min(len(self.decisions), 4)), -9, 9, self.choice([0, 1, 5]))
        step = self.choice([1, 1, 5])
        weights = [step * (unit * weight + self.randrange(unit)) for weight in self.costs.values()]
        model = self.model
        reach = sum(abs(weight) * model.domains[var.index].max for weight, var in zip(weights, self.costs, strict=True))
        model.objective = model.add_var("cost", IntSet.span(-reach - 9, reach + 9))
        model.maximize = self.random() < 0.3
        sign = 1 if model.maximize else -1
        self._post("int_lin_eq", (*weights, sign), (*self.costs, model.objective), self.randint(-9, 9))
        print_variables(model, self.decisions)

    def _var(self, low, high, value=None, cost=0, is_decision=True):
        is_bool = (low, high) == (0, 1)
        var = self.model.add_var(f"x{len(self.planted)}", BOOLEAN if is_bool else IntSet.span(low, high), is_bool)
        self.planted[var] = self.randint(low, high) if value is None else value
        self.decisions += [var] * is_decision
        if cost:
            self.costs[var] = cost
        return var

    def _post(self, kind, *args, control=1):
        self.model.constraints.append(Constraint(kind, args, control, control != 1))

    def _row(self, variables, least, most, room):
        weights = tuple(self.randint(least, most) for _ in variables)
        total = sum(weight * self.planted[var] for weight, var in zip(weights, variables, strict=True))
        self._post("int_lin_le" if room else "int_lin_eq", weights, tuple(variables), total + max(room - 1, 0))

    def _knapsacks(self, size):
        items = [self._var(0, self.choice([1, 1, 1, 3]), cost=-self.randint(10, 30)) for _ in range(size)]
        for _ in range(self.randint(1, 3)):
            self._row(items, 5, 30, self.randint(1, 10))

    def _cover(self, size):
        sets = [self._var(0, 1, 1, self.randint(3, 9)) for _ in range(size)]
        for _ in range(2 * size):
            self._post("bool_clause", tuple(self.sample(sets, min(size, self.randint(2, 3)))), ())

    def _fixed_charges(self, size):
        amounts = [self._var(0, 4, cost=self.randint(1, 4)) for _ in range(max(2, size // 3))]
        for amount in amounts:
            is_open = self._var(0, 1, 1, self.randint(5, 20))
            if self.random() < 0.5:
                self._post("int_lin_le", (1, -1000), (amount, is_open), 0)
            else:
                is_idle = self._var(0, 1, 0, is_decision=False)
                self._post("bool_not", is_open, is_idle)
                self._post("int_le", amount, 0, control=is_idle)
        for _ in range(len(amounts)):
            self._row(self.sample(amounts, 2), -3, -1, 1)

    def _choices(self, count, values):
        order = self.sample(range(1, count + 1), count)
        choices = [self._var(1, values, order[(order.index(place + 1) + 1) % count]) for place in range(count)]
        for choice in choices:
            prices = tuple(self.randint(0, 30) for _ in range(values))
            self._post("array_int_element", choice, prices, self._var(0, 30, cost=1, is_decision=False))
        return tuple(choices)

    def _assignment(self, size):
        count = 2 + size // 5
        self._post("fzn_all_different_int", self._choices(count, count + self.randint(0, 1)))

    def _tour(self, size):
        self._post("pyprop_circuit", self._choices(3 + size // 4, 3 + size // 4), 1)
