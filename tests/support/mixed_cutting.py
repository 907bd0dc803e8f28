"""A small cutting-plane loop over the simplex, for the tests of the cuts with continuous columns."""

from fzn_pyprop.lp.floats.cuts.separation import MixedSeparation
from fzn_pyprop.lp.simplex.dual import OPTIMAL, Simplex
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.rows import FloatRows

BOX = 1e7
"""The simplex needs bounds, which the separation is not told of."""


class MixedCuttingLoop:
    """A column is its bounds, whether it is an integer, and its cost. A row is as `FloatRows.add` takes it."""

    def __init__(self, columns, rows, families, **parameters):
        self.columns = [column[:3] for column in columns]
        self.simplex, self.active, self.model = Simplex(), FloatRows(), FloatRows()
        for low, high, _, cost in columns:
            self.simplex.add_column(cost, max(low, -BOX), min(high, BOX))
        for row in rows:
            self.model.add(*row)
            self._activate(row)
        self.separation = MixedSeparation(Parameters(mixed_cuts=families, **parameters))
        self.values = []

    def _activate(self, row):
        self.active.add(*row)
        self.simplex.add_terms(*row[:3])

    def cut(self):
        """Solves, and adds and returns the cuts. There are none if the LP has no optimum."""
        if self.simplex.solve(10_000, 1e300) != OPTIMAL:
            return []
        self.values = [self.simplex.value(column) for column in range(len(self.columns))]
        found = self.separation.cuts_at(self.active, self.model, self.columns, self.values)
        cuts = [found.read(index) for index in range(len(found))]
        for cut in cuts:
            self._activate(cut)
        return cuts

    def final_bound(self, rounds=50):
        while rounds and self.cut():
            rounds -= 1
        assert self.simplex.solve(10_000, 1e300) == OPTIMAL
        return self.simplex.objective()
