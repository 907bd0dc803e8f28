"""A small cutting-plane loop over the simplex, for the tests of the cuts."""

from fzn_pyprop.lp.cuts.separation import Separation
from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.lp.rows import Rows
from fzn_pyprop.lp.simplex.dual import OPTIMAL, Simplex
from fzn_pyprop.parameters import Parameters


def activity(terms, values):
    return sum(weight * values[column] for column, weight in terms)


def holds(row, values):
    terms, low, high = row
    total = activity(terms, values)
    return (low is None or low <= total) and (high is None or total <= high)


class CuttingLoop:
    """A column is its bounds and its cost, and a row is as `Rows.add` takes it."""

    def __init__(self, columns, rows, families, routes=(), **parameters):
        self.columns, self.simplex, self.active = columns, Simplex(), Rows()
        formulation = Formulation()
        formulation.routes.extend(routes)
        for low, high, cost in columns:
            formulation.add_column(low, high, cost, 0, 0)
            self.simplex.add_column(cost, low, high)
        for row in rows:
            formulation.rows.add(*row)
            self._activate(row)
        parameters = {"cuts_at_root": families, "cuts_in_tree": families, **parameters}
        self.separation = Separation(formulation, Parameters(**parameters))
        self.values = []

    def _activate(self, row):
        terms, low, high = row
        self.active.add(*row)
        self.simplex.add_terms(terms, -1e300 if low is None else low, 1e300 if high is None else high)

    def cuts_at(self, values, is_root=True):
        found = self.separation.cuts_at(self.simplex, self.active, values, is_root)
        return [found.read(index) for index in range(len(found))]

    def cut(self, is_root=True):
        """Solves, and adds and returns the cuts. There are none if the LP has no optimum."""
        if self.simplex.solve(10_000, 1e300) != OPTIMAL:
            return []
        self.values = [self.simplex.value(column) for column in range(len(self.columns))]
        cuts = self.cuts_at(self.values, is_root)
        for cut in cuts:
            self._activate(cut)
        return cuts

    def final_bound(self, rounds=50):
        while rounds and self.cut():
            rounds -= 1
        assert self.simplex.solve(10_000, 1e300) == OPTIMAL
        return self.simplex.objective()
