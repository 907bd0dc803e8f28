"""Variables, constraints, objective and search plan, as plain data."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Protocol

from fzn_pyprop.model.intset import BOOLEAN, IntSet


class Var:
    """Its domain is `model.domains[var.index]`. A Boolean's lies within 0..1, and a float's is one range of ranks."""

    __slots__ = ("index", "introduced", "is_bool", "is_float", "name")

    def __init__(self, index: int, name: str, is_bool: bool, introduced: bool, is_float: bool = False) -> None:
        self.index = index
        self.name = name
        self.is_bool = is_bool
        self.is_float = is_float
        self.introduced = introduced
        """Made or defined by the compiler, and so searched last."""

    def __repr__(self) -> str:
        return self.name


Term = int | Var
"""What stands where a variable may. The Boolean constants are 0 and 1, and a float is its rank: see `ranks.py`."""


class SetVar:
    """A set variable: for each possible element, ascending, the Boolean that says whether it is a member."""

    __slots__ = ("members", "name")

    def __init__(self, name: str, members: dict[int, Term]) -> None:
        self.name = name
        self.members = members

    def __repr__(self) -> str:
        return self.name


SetTerm = IntSet | SetVar


class Constraint:
    """`control <-> kind(args)`, or `control -> kind(args)` when `half`. A plain constraint has the control 1."""

    __slots__ = ("args", "control", "half", "kind", "line", "sources", "strength")

    def __init__(
        self, kind: str, args: tuple[Any, ...], control: Term = 1, half: bool = False, strength: str = "", line: int = 0
    ) -> None:
        self.kind = kind
        self.args = args
        """Each a Term, a SetTerm, or a tuple of either, as the kind declares."""
        self.control = control
        self.half = half
        self.strength = strength
        """The propagation asked for: "domain", "bounds", "value" or, left to the solver, ""."""
        self.line = line
        self.sources: tuple[str, ...] = ()
        """The names or the places of the MiniZinc items that it stands for, if the FlatZinc says."""

    def rewritten(self, kind: str, args: tuple[Any, ...], control: Term, half: bool) -> Constraint:
        """Another constraint with the same strength, line and sources."""
        other = Constraint(kind, args, control, half, self.strength, self.line)
        other.sources = self.sources
        return other

    def __repr__(self) -> str:
        plain = f"{self.kind}{self.args!r}"
        return plain if self.control == 1 else f"{self.control} {'->' if self.half else '<->'} {plain}"


def sources_of(constraints: Iterable[Constraint]) -> tuple[str, ...]:
    """Those of a constraint that stands for all of these."""
    return tuple(dict.fromkeys([source for constraint in constraints for source in constraint.sources]))


class Output:
    """A name to print. `index_sets` is None for a single value, which is then the only one of `terms`."""

    __slots__ = ("index_sets", "is_bool", "is_float", "name", "terms")

    def __init__(
        self,
        name: str,
        terms: tuple[Term | SetTerm, ...],
        is_bool: bool,
        index_sets: list[tuple[int, int]] | None,
        is_float: bool = False,
    ) -> None:
        self.name = name
        self.terms = terms
        self.is_bool = is_bool
        self.is_float = is_float
        self.index_sets = index_sets


class Priority:
    """A `priority_search`: the variable rule `select` picks a delegate, and so the search that it stands for."""

    __slots__ = ("delegates", "select")

    def __init__(self, delegates: tuple[Term, ...], select: str) -> None:
        self.delegates = delegates
        self.select = select


class Branching:
    """One search annotation. `select` and `choose` are MiniZinc's names for the variable and the value rule."""

    __slots__ = ("choose", "over_sets", "precision", "select", "variables", "within")

    def __init__(
        self, variables: tuple[Any, ...], select: str, choose: str, over_sets: bool = False, precision: float = 0.0
    ) -> None:
        self.variables = variables
        """SetVars when `over_sets`, else Vars; constants are left out."""
        self.select = select
        self.choose = choose
        self.over_sets = over_sets
        self.precision = precision
        """Of floats: the width down to which they are split."""
        self.within: tuple[tuple[Priority, int], ...] = ()
        """The priority searches around it, the outermost first, each with the index of its delegate there."""

    @property
    def is_static(self) -> bool:
        """Its variables are searched as they are listed, right after those of the branching before it."""
        return self.select == "input_order" and not self.within


class Restart:
    """`policy` is "none", "constant", "linear", "luby" or "geometric", the only one to use `base`."""

    __slots__ = ("base", "policy", "scale")

    def __init__(self, policy: str, scale: int = 1, base: float = 1.0) -> None:
        self.policy = policy
        self.scale = scale
        self.base = base


class SearchPlan:
    """What the solve item's annotations ask for."""

    __slots__ = (
        "branchings",
        "float_branchings",
        "float_warm_start",
        "hint",
        "is_advice",
        "lns",
        "not_understood",
        "restart",
        "warm_start",
    )

    def __init__(self) -> None:
        self.branchings: list[Branching] = []
        self.restart: Restart | None = None
        self.warm_start: list[tuple[Var, int]] = []
        self.float_branchings: list[Branching] = []
        self.float_warm_start: list[tuple[Var, int]] = []
        """Floats are searched after all else, so the other attributes name none."""
        self.hint: list[tuple[Var, int]] = []
        """A caller's solution, or part of one, floats included. Only the start of a run reads it."""
        self.lns: tuple[tuple[Var, ...], int] | None = None
        """From `relax_and_reconstruct`: the variables, and the percentage of them that keep their values."""
        self.is_advice = False
        """The search is free, so nothing is promised about the order in which it meets solutions."""
        self.not_understood: list[str] = []
        """Each annotation or rule that is not followed, with what is done in its place."""

    def delegates(self) -> tuple[Term, ...]:
        """What the priority searches read, and need not branch on."""
        return tuple([priority.delegates[place] for each in self.branchings for priority, place in each.within])


class PostsolveStep(Protocol):
    """Gives values to variables that a pass took out of a model. Variables go by their indices."""

    def reads(self) -> list[int]: ...

    def writes(self) -> list[int]: ...

    def replay(self, values: dict[int, int]) -> None: ...


class Model:
    """A whole problem."""

    __slots__ = (
        "assumptions",
        "constraints",
        "domains",
        "frozen",
        "has_floats",
        "is_on_grid",
        "is_scaled",
        "later_goals",
        "maximize",
        "moved",
        "objective",
        "on_restart",
        "order",
        "outputs",
        "plan",
        "postsolve",
        "sets",
        "spared",
        "variables",
    )

    def __init__(self) -> None:
        self.variables: list[Var] = []
        self.domains: list[IntSet | None] = []
        """None for an integer without bounds. An empty domain makes the model unsatisfiable."""
        self.has_floats = False
        """Some variable, constraint or output is a float one."""
        self.is_scaled = False
        """Some were, and have become integers."""
        self.is_on_grid = False
        """Among those were floats that no integer determined, such as the times of a schedule."""
        self.sets: list[SetVar] = []
        self.constraints: list[Constraint] = []
        self.assumptions: list[Constraint] = []
        """Those of the constraints that say that a Boolean given to `assume` is true. A copy has none."""
        self.objective: Term | None = None
        self.maximize = False
        self.later_goals: tuple[tuple[Term, bool], ...] = ()
        """They break the objective's ties, in order: each a term, and whether it is maximised."""
        self.on_restart: Any = None
        """An `OnRestart`, if the model steers its own restarts."""
        self.outputs: list[Output] = []
        self.plan = SearchPlan()
        self.spared: list[Var] = []
        """Variables that the search reasons about, though they may be neither printed nor branched on."""
        self.frozen: frozenset[int] = frozenset()
        """The indices of the variables that a caller may assume. Under each assignment of them, every pass keeps
        satisfiability and the best objective."""
        self.moved: frozenset[int] = frozenset()
        """The indices of the variables that dual fixing may have changed, in going from an optimal solution of the
        model as written to one of this."""
        self.postsolve: tuple[PostsolveStep, ...] = ()
        """A stack, with a step for each variable that preprocessing has taken out; see `preprocess/postsolve.py`."""
        self.order: Any = None
        """Its order of solutions, once `Order.of` has made that. A copy has none."""

    def add_var(self, name: str, domain: IntSet | None, is_bool: bool = False, introduced: bool = False) -> Var:
        var = Var(len(self.variables), name, is_bool, introduced)
        self.variables.append(var)
        self.domains.append(domain)
        return var

    def add_float(self, name: str, ranks: IntSet, introduced: bool = False) -> Var:
        var = self.add_var(name, ranks, False, introduced)
        var.is_float = self.has_floats = True
        return var

    def add_set(self, name: str, universe: IntSet, introduced: bool = False) -> SetVar:
        self.sets.append(SetVar(name, {}))
        self.add_members(self.sets[-1], universe, introduced)
        return self.sets[-1]

    def add_members(self, empty: SetVar, universe: IntSet, introduced: bool) -> None:
        for element in universe:
            empty.members[element] = self.add_var(f"{element} in {empty.name}", BOOLEAN, True, introduced)

    def copy(self) -> Model:
        """A model whose lists can be changed without changing this one's. Their items are shared."""
        twin = Model()
        twin.variables, twin.domains, twin.sets = list(self.variables), list(self.domains), list(self.sets)
        twin.constraints, twin.outputs = list(self.constraints), list(self.outputs)
        twin.objective, twin.maximize, twin.plan = self.objective, self.maximize, self.plan
        twin.later_goals, twin.on_restart = self.later_goals, self.on_restart
        twin.spared, twin.frozen, twin.moved, twin.postsolve = self.spared, self.frozen, self.moved, self.postsolve
        twin.has_floats, twin.is_scaled, twin.is_on_grid = self.has_floats, self.is_scaled, self.is_on_grid
        return twin

    def without_objective(self) -> Model:
        """A copy that asks only whether there is a solution, for any values of the `on_restart` functions."""
        twin = self.copy()
        twin.objective, twin.later_goals, twin.on_restart = None, (), None
        return twin

    def for_free_search(self) -> Model:
        """A copy whose annotations are only advice."""
        twin = self.copy()
        twin.plan = SearchPlan()
        for name in SearchPlan.__slots__:
            setattr(twin.plan, name, getattr(self.plan, name))
        twin.plan.is_advice = True
        return twin

    @property
    def is_written_with_floats(self) -> bool:
        """Then its costs come in steps far finer than matter, and the LP does most of a proof."""
        return self.has_floats or self.is_scaled

    def frozen_variables(self) -> list[Var]:
        return [self.variables[index] for index in sorted(self.frozen)]

    def restored_indices(self) -> set[int]:
        """The variables whose values in a solution of this model say nothing about the model that it came from."""
        return {index for step in self.postsolve for index in step.writes()}

    def directed(self) -> tuple[Any, ...]:
        """What is frozen, spared or named by a search annotation, in nested tuples."""
        plan = self.plan
        searched = (*[branching.variables for branching in plan.branchings], plan.delegates())
        return tuple(self.frozen_variables()), tuple(self.spared), searched, plan.lns, tuple(plan.warm_start)

    def observed(self) -> tuple[Any, ...]:
        """That, and what is optimised or printed."""
        return self.directed(), self.objective, tuple([output.terms for output in self.outputs])

    def output_variables(self) -> list[Var]:
        """The variables that decide what is printed, each once, in the order printed."""
        found: dict[Var, None] = {}
        for output in self.outputs:
            for term in output.terms:
                if isinstance(term, Var):
                    found[term] = None
                elif isinstance(term, SetVar):
                    found.update((member, None) for member in term.members.values() if isinstance(member, Var))
        return list(found)
