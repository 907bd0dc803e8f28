"""The full assignments graph: a vertex for each literal `x = v`, and constraints as statements about literals.

It extends the variable graph, which keeps the constraints that cannot be listed. A variable that has both sorts of
vertex has edges between them that name its values.

Nothing ties the literals of one of the model's own variables together except that they conflict, as those of an
all_different do. So an automorphism may scatter them over several variables. The image of a solution is still an
assignment: it has as many true literals as there are variables, and no two of one variable.
"""

from collections.abc import Collection, Iterable, Sequence
from itertools import combinations

from fzn_pyprop.model.problem import Constraint, Term, Var
from fzn_pyprop.preprocess.symmetry.budget import Budget
from fzn_pyprop.preprocess.symmetry.graphs.graph import CONFLICT, EQUIVALENT
from fzn_pyprop.preprocess.symmetry.graphs.tabulation import Listing
from fzn_pyprop.preprocess.symmetry.graphs.variable_graph import VariableGraph
from fzn_pyprop.preprocess.symmetry.graphs.views import Views

_MOST_VALUES_OF_FREE_VARIABLE = 32
_PAIRS_PER_CONFLICT = 8


class AssignmentsGraph(VariableGraph):
    """Sets of conflicting literals are spelled out pair by pair if that takes at most `most_pairs` edges."""

    def __init__(self, views: Views, own: Collection[Var], most_pairs: int, budget: Budget) -> None:
        super().__init__(views, own, True, budget)
        self._most_pairs = most_pairs
        self._cliques: dict[frozenset[int], None] = {}
        self._conflict_count = 0

    def finish(self) -> None:
        for term in self.views.invariants:
            self.signed(term)
        for var in self.own:
            is_free = var not in self.wholes and not var.is_float
            if is_free and 2 < self.views.domains[var.index].size <= _MOST_VALUES_OF_FREE_VARIABLE:
                self.literals_of(var)
        super().finish()
        for root, literals in self.literals.items():
            if root in self.wholes:
                vertex, middle = self.wholes[root]
                for value, literal in literals.items():
                    self.graph.point(vertex, literal, self._labels["value", 2 * value - middle])
                    self.graph.point(vertex + 1, literal, self._labels["value", middle - 2 * value])
        self._add_cliques()

    def literals_of(self, term: Term) -> dict[int, int]:
        """The vertex of each value. A variable of two values has its two vertices already."""
        root, sign, offset = self.views.resolve(term)
        if root is None:
            return {offset: self._true}
        literals = self.literals.get(root) or self._list(root)
        if sign > 0 and not offset:
            return literals
        self.graph.budget.spend(len(literals) / 5)
        return {sign * value + offset: vertex for value, vertex in literals.items()}

    def _list(self, root: Var) -> dict[int, int]:
        domain = self.views.domains[root.index]
        if domain.size == 2:
            vertex = self.whole(root)[0]
            return {domain.min: vertex + 1, domain.max: vertex}
        self.graph.budget.spend(2 * domain.size)
        colour = ("literal", root in self.own)
        literals = self.literals[root] = {value: self.graph.vertex(colour) for value in domain}
        if root in self.own:
            self.at_most_one(literals.values())
        else:
            self.about("exactly one", literals.values())
        return literals

    def about(self, colour: str, vertices: Iterable[int]) -> int:
        return self.graph.node(colour, [(vertex, self._member) for vertex in vertices])

    def conjunction(self, literals: Iterable[int]) -> int:
        vertices = set(literals) - {self._true} or {self._true}
        return vertices.pop() if len(vertices) == 1 else self.about("conjunction", vertices)

    def forbid(self, *literals: int) -> None:
        """Not all of them are true."""
        self.about("never", set(literals) - {self._true})

    def implies(self, premises: Iterable[int], conclusion: int | None) -> None:
        """None stands for a literal that the domains rule out."""
        if conclusion is None:
            self.forbid(*premises)
        elif conclusion != self._true:
            links = [(vertex, self._member) for vertex in set(premises) - {self._true}]
            self.graph.node("implies", [*links, (conclusion, self._labels["then"])])

    def at_most_one(self, literals: Collection[int]) -> None:
        clique = frozenset(literals)
        if self._true in clique or len(clique) < len(literals):
            self.about("at most one", literals)
        elif len(clique) > 1:
            self._cliques[clique] = None

    def add_listed(self, constraint: Constraint, roots: Sequence[Var], listing: Listing) -> None:
        graph, columns = self.graph, [self.literals_of(root) for root in roots]
        for allowed, rows in listing:
            graph.budget.spend(3 + len(rows))
            is_forbidding = constraint.control == 1 and not allowed
            if is_forbidding and len(roots) == 2:
                firsts, seconds = columns
                self._conflict_count += len(rows)
                for first, second in rows:
                    graph.join(firsts[first], seconds[second], CONFLICT)
                continue
            assignments = [list(map(dict.__getitem__, columns, row)) for row in rows]
            if is_forbidding:
                for literals in assignments:
                    self.forbid(*literals)
            elif len(rows) == len(roots) == 1 and not constraint.half:
                self._equate(assignments[0][0], self.truth(constraint.control, allowed))
            else:
                self.add_any(map(self.conjunction, assignments), constraint, allowed)

    def _equate(self, first: int, second: int) -> None:
        if first != second:
            self.graph.join(first, second, EQUIVALENT)

    def _add_cliques(self) -> None:
        """A vertex for each is the smaller form, but only edges can be exchanged with the conflicts of `x != y`."""
        pairs = sum([len(clique) * (len(clique) - 1) // 2 for clique in self._cliques])
        as_edges = pairs <= max(self._most_pairs, _PAIRS_PER_CONFLICT * self._conflict_count)
        self.graph.budget.spend(pairs / 3 if as_edges else 0)
        for clique in self._cliques:
            if as_edges or len(clique) == 2:
                for first, second in combinations(clique, 2):
                    self.graph.join(first, second, CONFLICT)
            else:
                self.about("at most one", clique)
