"""Rounds what is not exact, decides which floats must stay, and writes the new model."""

from math import inf

from fzn_pyprop.model.checker import variables_of
from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Output, SearchPlan, Term, Var
from fzn_pyprop.model.ranks import MAX_RANK, to_rank
from fzn_pyprop.model.tolerances import optimality_gap
from fzn_pyprop.preprocess.scaling.functions import Lookup, Quotient
from fzn_pyprop.preprocess.scaling.graph import FUNCTIONS, Graph
from fzn_pyprop.preprocess.scaling.grids import approximate
from fzn_pyprop.preprocess.scaling.integers import Affine, UnscalableError, span
from fzn_pyprop.preprocess.scaling.nodes import Node
from fzn_pyprop.preprocess.scaling.reading import Reading
from fzn_pyprop.preprocess.scaling.rows import MINUS, row_of

_OF_THE_GAP = 0.49
"""The objective's error counts twice: in the solution that is found, and in the one that is best."""


class Rewriting:
    def __init__(self, graph: Graph, keeps_ties: bool) -> None:
        self._graph, self._integers, self._old = graph, graph.integers, graph.model
        self._keeps_ties = keeps_ties
        self._replacements: dict[Constraint, list[Constraint]] = {}
        self._staying: set[Constraint] = set()
        """Of the float constraints."""
        self._kept: dict[Var, None] = {}
        """The determined floats that stay, since something that stays names them."""
        self._pending: list[Var] = []
        self._functions: list[Var] = []
        """Those of them that a nonlinear function defines, and for which the integers have a linear form."""
        self._links: list[Constraint] = []
        self._printed = set(graph.model.output_variables())
        self.may_repeat = False
        self.model = graph.model.copy()
        self.gone: dict[Var, Node] = {}
        self.objective: Affine | None = None
        """With a positive unit, if a float objective has become an integer."""

    def run(self) -> None:
        graph = self._graph
        graph.relations = [(source, row) for source, each in graph.relations for row in each.cross_multiplied()]
        self._round()
        for source, relation in graph.relations:
            self._integers.source = source
            try:
                self._replacements.setdefault(source, []).extend(relation.constraints(self._integers))
            except UnscalableError:
                self._stay(source)
        for constraint in graph.floats:
            if constraint not in graph.absorbed:
                self._stay(constraint)
        for var in self._old.frozen_variables() + self._old.spared:
            self._keep(var)
        self._define_pending()
        self._scale_objective()
        self._define_pending()
        # Beside other functions, these are better as functions too: the envelopes then see the whole expression.
        is_nonlinear = any(map(_is_nonlinear, self._staying))
        while self._functions:
            var = self._functions.pop()
            if is_nonlinear:
                self._stay(graph.node_of[var].source)
                self._define_pending()
            else:
                self._link(var)
        self.gone = {var: node for var, node in graph.node_of.items() if var not in self._kept}
        self._write()

    def _define_pending(self) -> None:
        while self._pending:
            self._define(self._pending.pop())

    def _objective_node(self) -> Node | None:
        objective = self._old.objective
        node = self._graph.node_of.get(objective) if isinstance(objective, Var) else None
        return node if node and (node.is_exact or not self._keeps_ties) else None

    def _round(self) -> None:
        """Each node gets the coarsest grid that its users allow."""
        graph = self._graph
        inexact = [node for node in graph.nodes if not node.is_exact]
        for relation in [*graph.domains.values(), *(each for _, each in graph.relations)] if inexact else ():
            relation.pass_budget()
        if node := self._objective_node():
            node.budget = min(node.budget, _OF_THE_GAP * _least_gap(node))
        for node in reversed(inexact):
            if node.budget < inf:
                node.pass_budget()
        var_of = {graph.node_of[var]: var for var in graph.domains}
        for node in graph.nodes:
            if not node.is_exact and node.budget < inf:
                self._integers.source = node.source
                try:
                    node.value = node.scale(self._integers, node.budget)
                except UnscalableError:
                    node.value = None
            if node in var_of and not graph.impose(graph.domains[var_of[node]]):
                self._keep(var_of[node])

    def _scale_objective(self) -> None:
        objective, node = self._old.objective, self._objective_node()
        value = self._rising(node.value) if node else None
        # Kept, a float that only its bounds define is not tied to its integer.
        is_loose = objective in self._kept and objective in self._graph.origins
        if node and value and not is_loose and 2 * value.error <= _least_gap(node):
            self.objective = value
            self.model.objective = value.var or 0
        elif isinstance(objective, Var):
            self._keep(objective)

    def _rising(self, value: Affine | None) -> Affine | None:
        """The same with a positive unit."""
        if value is None or value.unit >= 0:
            return value
        try:
            var = self._integers.multiple(value.var, -1)
        except UnscalableError:
            return None
        assert isinstance(var, Var)
        return Affine(var, -value.unit, value.offset, value.error)

    def _stay(self, constraint: Constraint) -> None:
        if constraint not in self._staying:
            self._staying.add(constraint)
            for var in self._graph.floats[constraint]:
                self._keep(var)

    def _keep(self, var: Var) -> None:
        if var in self._graph.node_of and var not in self._kept:
            self._kept[var] = None
            self._pending.append(var)

    def _define(self, var: Var) -> None:
        """A float that stays gets the definition that suits the LP best."""
        node = self._graph.node_of[var]
        source = node.source
        if (constant := node.constant) is not None:
            domain = self._old.domains[var.index]
            assert domain
            rank = min(max(to_rank(approximate(constant)), domain.min), domain.max)
            self.model.domains[var.index] = IntSet.span(rank, rank)
        elif var in self._graph.origins:
            for each in self._graph.origins[var]:
                self._stay(each)
        elif node.suits_the_lp or not (node.is_exact or isinstance(node, Lookup)):
            self._stay(source)
        elif _is_nonlinear(source):
            self._functions.append(var)
        else:
            self._link(var)

    def _link(self, var: Var) -> None:
        """Ties a float that stays to the integers."""
        node, integers = self._graph.node_of[var], self._integers
        value = node.value
        integers.source = node.source
        if isinstance(node, Lookup):
            ranks = tuple([to_rank(entry) for entry in node.table.entries])
            self._links.append(integers.constraint("array_float_element", (node.index, ranks, var)))
        else:
            assert value and value.var
            if value.unit == 1 and not value.offset:
                self._links.append(integers.constraint("int2float", (value.var, var)))
                return
            low, high = [to_rank(float(end)) for end in integers.bounds(value.var)]
            count = self.model.add_float(f"{var.name} in units", span(max(low, -MAX_RANK), min(high, MAX_RANK)), True)
            weights, total = (to_rank(approximate(value.unit)), MINUS), to_rank(approximate(-value.offset))
            self._links.append(integers.constraint("int2float", (value.var, count)))
            self._links.append(integers.constraint("float_lin_eq", (weights, (count, var), total)))

    def _write(self) -> None:
        model, integers = self.model, self._integers
        zero = IntSet.span(0, 0)
        for var in self.gone:
            model.variables[var.index], model.domains[var.index] = Var(var.index, var.name, False, True), zero
        model.constraints, added = [], list(self._links)
        for constraint in self._old.constraints:
            if constraint not in self._graph.absorbed or constraint in self._staying:
                model.constraints.append(constraint)
            if replacements := self._replacements.get(constraint):
                model.constraints += replacements
                added += replacements
        model.constraints += self._links
        if integers.is_infeasible:
            model.constraints.append(Constraint("bool_clause", ((), ())))
        model.has_floats = any(var.is_float for var in model.variables) or bool(self._staying)
        model.outputs = [each for output in self._old.outputs for each in self._outputs(output)]
        model.plan = self._plan()
        needed = [var for constraint in added for var in variables_of(constraint)]
        needed += [*integers.restricted, *model.output_variables()]
        needed += [var for var, _ in model.plan.warm_start + model.plan.hint]
        needed += [var for branching in model.plan.branchings for var in branching.variables]
        self._admit([*needed, *model.plan.delegates(), model.objective])

    def _admit(self, needed: list[Term | None]) -> None:
        """These new variables join the model, with all that their definitions name."""
        model, integers = self.model, self._integers
        live: set[Var] = set()
        while needed:
            var = needed.pop()
            if isinstance(var, Var) and var in integers.definitions and var not in live:
                live.add(var)
                needed += [each for definition in integers.definitions[var] for each in variables_of(definition)]
        for var, node in self._graph.node_of.items():
            if node.value and (twin := node.value.var) in live and twin and not twin.name:
                twin.name, twin.introduced = var.name, var.introduced or bool(integers.definitions[twin])
        new = [var for var in integers.definitions if var in live]
        for var in new:
            var.index, var.name = len(model.variables), var.name or f"scaled {len(model.variables)}"
            model.variables.append(var)
            model.domains.append(None)
            model.constraints += integers.definitions[var]
        for var in new + [var for var in integers.restricted if var not in live]:
            domain = integers.domain(var)
            if integers.magnitude(var) < inf or model.domains[var.index] is not None:
                model.domains[var.index] = domain
                continue
            if domain.min > -INT_MAX:
                model.constraints.append(Constraint("int_le", (domain.min, var)))
            if domain.max < INT_MAX:
                model.constraints.append(Constraint("int_le", (var, domain.max)))
            model.constraints += [Constraint("set_in", (var, IntSet.span(*gap)), 0) for gap in domain.gaps()]

    def _outputs(self, output: Output) -> list[Output]:
        if not output.is_float:
            return [output]
        floats = [term for term in output.terms if isinstance(term, Var)]
        staying = tuple([var for var in floats if var not in self.gone])
        if staying and len(staying) == len(floats):
            return [output]
        nodes = [self.gone[var] for var in floats if var in self.gone]
        # A search lists an integer value by value, and these would have long gaps between their values.
        sparse = {node: None for node in nodes if not node.is_exact or isinstance(node, Quotient)}
        named = [node.value.var for node in nodes if node not in sparse and node.value and node.value.var]
        read = Reading(list(sparse), self._is_admitted).variables
        self.may_repeat = self.may_repeat or not self._printed.issuperset(read)
        named += read
        found = [Output(output.name, staying, False, [(1, len(staying))], True)] if staying else []
        shape = output.index_sets if len(named) == len(output.terms) else [(1, len(named))]
        return [*found, Output(output.name, tuple(named), False, shape)] if named else found

    def _is_admitted(self, var: Var) -> bool:
        return var not in self._integers.definitions

    def _exact(self, var: Var) -> Affine | None:
        node = self.gone.get(var)
        return node.value if node and node.is_exact else None

    def _plan(self) -> SearchPlan:
        old, plan = self._old.plan, SearchPlan()
        plan.branchings, plan.warm_start = list(old.branchings), list(old.warm_start)
        plan.restart, plan.lns = old.restart, old.lns
        for each in old.float_branchings:
            terms = [value.var for var in each.variables if (value := self._rising(self._exact(var))) and value.var]
            if terms:
                plan.branchings.append(Branching(tuple(dict.fromkeys(terms)), each.select, each.choose))
            if staying := tuple([var for var in each.variables if var not in self.gone]):
                plan.float_branchings.append(Branching(staying, each.select, each.choose, False, each.precision))
        for pair in self._rescaled(old.float_warm_start):
            (plan.float_warm_start if pair[0].is_float else plan.warm_start).append(pair)
        plan.hint = self._rescaled(old.hint)
        return plan

    @property
    def moves_hint(self) -> bool:
        """A hinted float lies between the values that its integer stands for."""
        hinted = [(self._exact(var), rank) for var, rank in self._old.plan.hint]
        return any(
            value and value.var and (self._graph.numbers[rank] - value.offset) % value.unit for value, rank in hinted
        )

    def _rescaled(self, pairs: list[tuple[Var, int]]) -> list[tuple[Var, int]]:
        """Values for variables, with the nearest count in place of a float that has gone."""
        rescaled = []
        for var, rank in pairs:
            if var not in self.gone:
                rescaled.append((var, rank))
            elif (value := self._exact(var)) and value.var:
                count = round((self._graph.numbers[rank] - value.offset) / value.unit)
                if count in self._integers.domain(value.var):
                    rescaled.append((value.var, count))
        return rescaled


def _is_nonlinear(constraint: Constraint) -> bool:
    return constraint.kind in FUNCTIONS and row_of(constraint) is None


def _least_gap(objective: Node) -> float:
    """An optimum of 0 needs no narrower one, since all other values lie further from it than this."""
    return optimality_gap(max(objective.low, -objective.high, min(objective.least, objective.size)), True)
