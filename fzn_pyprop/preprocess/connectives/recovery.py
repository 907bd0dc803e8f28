"""Decide, from the roots down, which Booleans only stand for a constraint, and build the trees over them.

A literal here is `2 * root + 1` where the root of a class of equivalent variables takes the higher of its two values,
and `2 * root` where it takes the lower. A Boolean is hidden only if its parents all want the same literal of it: then
making that literal true exactly where its constraint holds keeps every parent that held.
"""

from __future__ import annotations

from collections.abc import Callable, Container
from typing import Any, Final

import cython

from fzn_pyprop.model.checker import occurrences, variable_arguments
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.linear import CLAUSAL_KINDS, LinearRow, row_of
from fzn_pyprop.model.precedences import precedence_of
from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.native import Vec, check_signals, i32, i64, i128, u8, wide
from fzn_pyprop.preprocess.connectives.trees import BoundLiteral, Connective, Forest, Hidden, Leaf
from fzn_pyprop.preprocess.equalities import Equalities

BOTH: Final[i32] = 3
"""Wanted in both ways, or needed as it is."""
DEEPEST: Final[i32] = 150
"""Below this depth a Boolean stays, so that recursion is bounded."""
_LEVELS_LOOKED_THROUGH: Final[i32] = 3

_CLAUSES = ("bool_clause", "array_bool_or", "array_bool_and")
_SUMS = ("int_lin_le", "bool_lin_le")
_AFFINE = ("bool2int", "bool_eq", "bool_not", "int_eq")
_COUNTS = CLAUSAL_KINDS.union(_SUMS, ("bool_le", "bool_lt"))


def recover(
    model: Model, kinds: Container[str], pays: Callable[[int, int], bool], counts_pure_logic: bool = True
) -> Forest | None:
    """`kinds` can be leaves. `pays(k, n)` says whether at least k of n constraints is worth a tree.

    Unless it `counts_pure_logic`, a child with only literals under it is not among the n.
    """
    if pays(1, 1):
        has_candidate = any([type(constraint.control) is Var for constraint in model.constraints])  # noqa: C419
        return _Recovery(model, kinds, pays, None).forest() if has_candidate else None
    # A quick look, which is all that most models cost.
    wide = _wide_connectives(model, pays)
    children = _possible_children(model, kinds, counts_pure_logic) if wide else set()
    if not any([pays(1, len(children.intersection(terms))) for terms in wide]):  # noqa: C419
        return None
    return _Recovery(model, kinds, pays, None if counts_pure_logic else children).forest()


@cython.ccall
def _wide_connectives(model: Model, pays: Any) -> list[Any]:
    """The terms of each."""
    wide = []
    for constraint in model.constraints:
        kind, args = constraint.kind, constraint.args
        if kind in _CLAUSES or kind in _SUMS:
            terms = args[1] if kind in _SUMS else args[0] + args[1] if len(args) == 2 else args[0]
            if len(terms) > 2 and (constraint.half or type(constraint.control) is not Var) and pays(1, len(terms)):
                wide.append(terms)
    return wide


@cython.ccall
def _possible_children(model: Model, kinds: Any, counts_pure_logic: bool) -> set[Any]:
    """The Booleans that stand for a constraint, or for a connective with one not far below."""
    children: set[Any] = set()
    links: list[Any] = []
    for rule in model.constraints:
        if type(rule.control) is not Var:
            if rule.kind in _AFFINE:
                links.append(rule)
        elif rule.kind in CLAUSAL_KINDS and not counts_pure_logic:
            links.append(rule)
        elif (counts_pure_logic or rule.kind in kinds) and not _is_atom(rule):
            children.add(rule.control)
    for _ in range(_LEVELS_LOOKED_THROUGH if children else 0):
        before = len(children)
        for rule in links:
            if type(rule.control) is not Var:
                if not children.isdisjoint(rule.args):
                    children.update([term for term in rule.args if type(term) is Var])
            elif not children.isdisjoint(occurrences(rule.args)):
                children.add(rule.control)
        if len(children) == before:
            break
    return children


@cython.final
@cython.cclass
class _Recovery:
    model: Model
    constraints: list[Constraint]
    kinds: Any
    pays: Any
    worthy: Any
    """If not None, only these Booleans count toward a tree."""
    classes: Equalities
    affine: list[Constraint]
    counts: dict[int, tuple[int, list[int]]]
    """By a constraint's place, the k and the literals of a connective."""
    definitions: dict[int, list[int]]
    """By a root, the places of the constraints that it controls."""
    wanted: Vec[u8]
    """Bit 0 for the lower value, bit 1 for the higher."""
    uses: Vec[i32]
    waiting: Vec[i32]
    """How many of the uses are in connectives whose own fate is still open."""
    depths: Vec[i32]
    hidden: dict[int, Hidden]
    roots: list[int]
    arcs: set[Any]
    _ready: list[int]

    def __init__(self, model: Model, kinds: Any, pays: Any, worthy: Any) -> None:
        self.model, self.kinds, self.pays, self.worthy = model, kinds, pays, worthy
        controls = {constraint.control for constraint in model.constraints}
        self.constraints = [_as_implication(constraint, controls) for constraint in model.constraints]
        self.classes = Equalities(model.domains)
        self.affine, self.counts, self.definitions, self.hidden, self.roots = [], {}, {}, {}, []
        self.arcs, self._ready = set(), []
        self.wanted.resize(len(model.variables))
        self.uses.resize(self.wanted.size)
        self.waiting.resize(self.wanted.size)
        self.depths.resize(self.wanted.size)

    def forest(self) -> Forest | None:
        constraints = self.constraints
        unmerged = [place for place in range(len(constraints)) if not self._merge(constraints[place])]
        if self.classes.failed:
            return None
        self._spare_visible()
        for place in unmerged:
            check_signals()
            self._read(place, constraints[place])
        self._ready = [root for root in self.definitions if self.waiting[root] == 0]
        for place in self.counts:
            if self._control(constraints[place]) < 0:
                self._settle_root(place, constraints[place])
        while self._ready:
            check_signals()
            self._decide(self._ready.pop())
        return self._build(unmerged) if self.hidden else None

    @cython.ccall
    def _merge(self, constraint: Constraint) -> bool:
        if not self.classes.merge_affine(constraint):
            return False
        self.affine.append(constraint)
        return True

    @cython.ccall
    def _spare(self, argument: Any) -> None:
        if type(argument) is Var:
            self.wanted[self.classes.find(argument.index).root] = BOTH
        elif type(argument) is tuple:
            for item in argument:
                self._spare(item)
        elif type(argument) is not int:
            self._spare(tuple(occurrences(argument)))

    def _spare_visible(self) -> None:
        self._spare(tuple([var for var in self.model.variables if not var.introduced]))
        self._spare(self.model.observed())

    @cython.ccall
    def _literal(self, term: Any) -> i32:
        """For the term's higher value; -1 unless it has exactly two."""
        if type(term) is not Var:
            return -1
        link = self.classes.find(term.index)
        return 2 * link.root + (link.sign > 0) if self.classes.is_binary(link.root) else -1

    @cython.ccall
    def _lowest(self, term: Any) -> Any:
        if type(term) is not Var:
            return term
        link = self.classes.find(term.index)
        value: i64 = self.classes.low[link.root] if link.sign > 0 else -self.classes.high[link.root]
        return value + link.offset

    @cython.ccall
    def _control(self, constraint: Constraint) -> i32:
        return self._literal(constraint.control)

    @cython.ccall
    def _read(self, place: i32, constraint: Constraint) -> None:
        control = self._control(constraint)
        if control >= 0:
            self.definitions.setdefault(control >> 1, []).append(place)
        count = self._as_count(constraint)
        if count is None:
            self._spare(variable_arguments(constraint))
            if control >= 0 and (arc := precedence_of(constraint)) is not None:
                self.arcs.add(arc)
            return
        self.counts[place] = count
        literal: i32
        for literal in count[1]:
            self.uses[literal >> 1] += 1
            self.waiting[literal >> 1] += 1

    @cython.ccall
    def _as_count(self, constraint: Constraint) -> Any:
        """(k, literals) if the constraint says that at least k of them hold."""
        if constraint.kind not in _COUNTS:
            return None
        try:
            return self._row_as_count(row_of(constraint.kind, constraint.args))
        except OverflowError:
            return None

    @cython.ccall
    def _row_as_count(self, row: LinearRow) -> Any:
        weights: tuple[Any, ...] = row.weights
        terms: tuple[Any, ...] = row.terms
        bound: i64 = row.bound
        limit: i128 = bound
        literals: list[int] = []
        step: i64 = 0
        for position in range(len(terms)):
            term = terms[position]
            weight: i64 = weights[position]
            lowest: i64 = 0
            if type(term) is Var:
                link = self.classes.find(term.index)
                lowest = link.offset + (self.classes.low[link.root] if link.sign > 0 else -self.classes.high[link.root])
                if self.classes.is_binary(link.root):
                    if not weight or (step and abs(weight) != step):
                        return None
                    step = abs(weight)
                    literals.append(2 * link.root + ((link.sign > 0) != (weight > 0)))
                    limit -= min(weight, 0)
                elif not self.classes.is_fixed(link.root):
                    return None
            else:
                lowest = term
            limit -= wide(weight) * lowest
            if limit >> 120 not in (0, -1):
                return None
        if not step or not 0 <= limit < wide(step) * len(literals):
            return None
        return len(literals) - cython.cast(i64, limit // step), literals

    @cython.ccall
    def _directed(self, place: i32, truth: bool) -> Any:
        k, literals = self.counts[place]
        return (k, literals) if truth else (len(literals) - k + 1, [literal ^ 1 for literal in literals])

    @cython.ccall
    def _release(self, literals: list[int], as_children: bool, depth: i32) -> None:
        literal: i32
        for literal in literals:
            root: i32 = literal >> 1
            self.wanted[root] |= 1 + (literal & 1) if as_children else BOTH
            self.depths[root] = max(self.depths[root], depth)
            self.waiting[root] -= 1
            if self.waiting[root] == 0 and root in self.definitions:
                self._ready.append(root)

    @cython.ccall
    def _settle_root(self, place: i32, constraint: Constraint) -> None:
        """Its control is a constant or stays in the model."""
        is_conditional: bool = self._control(constraint) >= 0
        truth: bool = is_conditional or self._lowest(constraint.control) == 1
        k, literals = self._directed(place, truth)
        is_tree: bool = constraint.half if is_conditional else truth or not constraint.half
        if is_tree:
            candidates = [literal for literal in literals if self._may_hide(literal >> 1) and self._is_worthy(literal)]
            # A tree mostly of plain literals is a slow clause, and is made only where even one child would pay.
            is_tree = 2 * len(candidates) >= len(literals) or self.pays(1, 1)
            is_tree = is_tree and self.pays(k, len(candidates)) and not self._is_scheduling(k, literals)
        if is_tree:
            self.roots.append(place)
        self._release(literals, is_tree, 1)

    @cython.ccall
    def _is_worthy(self, literal: i32) -> bool:
        if self.worthy is None:
            return True
        return not self.worthy.isdisjoint([self.constraints[place].control for place in self.definitions[literal >> 1]])

    @cython.ccall
    def _is_scheduling(self, k: i32, literals: list[int]) -> bool:
        """A clause of two, with a precedence between tasks that the model also has the other way round."""
        if k == 1 and len(literals) <= 2:
            for literal in literals:
                for place in self.definitions.get(literal >> 1, ()):
                    arc = precedence_of(self.constraints[place])
                    if arc is not None and arc[::-1] in self.arcs:
                        return True
        return False

    @cython.ccall
    def _may_hide(self, root: i32) -> bool:
        places = self.definitions.get(root)
        if places is None or self.wanted[root] == BOTH:
            return False
        for place in places:
            constraint = self.constraints[place]
            if len(places) > 1 and not constraint.half:
                return False
            if place in self.counts:
                # Each parent gets a copy, so a shared subtree may have only literals under it.
                if self.uses[root] > 1 and any([(other >> 1) in self.definitions for other in self.counts[place][1]]):  # noqa: C419
                    return False
            elif constraint.kind not in self.kinds or (len(places) == 1 and _is_atom(constraint)):
                return False
        return True

    @cython.ccall
    def _decide(self, root: i32) -> None:
        """Every parent has said what it wants."""
        constraints, places = self.constraints, self.definitions[root]
        literal: i32 = 2 * root + self.wanted[root] - 1
        hides: bool = self.wanted[root] != 0 and self.depths[root] < DEEPEST and self._may_hide(root)
        for place in places:
            hides = hides and (not constraints[place].half or self._control(constraints[place]) == literal)
        meaning = []
        for place in places:
            truth: bool = self._control(constraints[place]) == literal
            meaning.append((constraints[place], truth))
            if place in self.counts and hides:
                self._release(self._directed(place, truth)[1], True, self.depths[root] + 1)
            elif place in self.counts:
                self._settle_root(place, constraints[place])
        if hides:
            self.hidden[root] = Hidden(root, meaning)

    @cython.ccall
    def _bound_literal(self, literal: i32) -> Any:
        return BoundLiteral(self.model.variables[literal >> 1], self.classes.high[literal >> 1], literal & 1 == 1)

    @cython.ccall
    def _node(self, literal: i32) -> Any:
        root: i32 = literal >> 1
        if root not in self.hidden:
            return self._bound_literal(literal)
        parts = []
        for place in self.definitions[root]:
            constraint = self.constraints[place]
            truth: bool = self._control(constraint) == literal
            parts.append(self._subtree(place, truth, root) if place in self.counts else Leaf(constraint, truth, root))
        return parts[0] if len(parts) == 1 else Connective(len(parts), parts, root, ())

    @cython.ccall
    def _subtree(self, place: i32, truth: bool, name: i32) -> Any:
        check_signals()
        k, literals = self._directed(place, truth)
        return Connective(k, [self._node(literal) for literal in literals], name, self.constraints[place].sources)

    def _build(self, unmerged: list[int]) -> Forest:
        constraints, hidden = self.constraints, self.hidden
        forest = Forest(self.model.copy())
        forest.hidden = list(hidden.values())[::-1]
        forest.rest.postsolve += tuple(hidden.values())
        replaced = {place for root in hidden for place in self.definitions[root]}
        for place in self.roots:
            if not hidden.keys().isdisjoint([literal >> 1 for literal in self.counts[place][1]]):
                replaced.add(place)
                control = self._control(constraints[place])
                tree = self._subtree(place, control >= 0 or self._lowest(constraints[place].control) == 1, -1)
                forest.trees.append((self._bound_literal(control) if control >= 0 else None, tree))
        zero = IntSet.span(0, 0)
        is_gone = bytearray(self.wanted.size)
        for var in self.model.variables:
            literal = self._literal(var)
            if literal >= 0 and self.wanted[literal >> 1] != BOTH and literal >> 1 in hidden:
                is_gone[var.index] = True
                low, rises = self._lowest(var), self.wanted[literal >> 1] - 1 == literal & 1
                hidden[literal >> 1].members.append((var.index, low + (not rises), low + rises))
                forest.rest.domains[var.index] = zero
        affine = [rule for rule in self.affine if not is_gone[occurrences(rule.args)[0].index]]
        forest.rest.constraints = affine + [
            self.model.constraints[place] for place in unmerged if place not in replaced
        ]
        return forest


@cython.ccall
def _as_implication(constraint: Constraint, controls: set[Any]) -> Constraint:
    """MiniZinc writes `b -> c \\/ d` as a plain clause, in which b is negated."""
    if constraint.kind != "bool_clause" or constraint.control != 1:
        return constraint
    positive, negative = constraint.args
    if not negative:
        return constraint
    heads = [term for term in negative if type(term) is Var and term.introduced and term not in controls]
    if len(heads) != 1 or len(positive) + len(negative) < 2:
        return constraint
    others = tuple([term for term in negative if term is not heads[0]])
    return constraint.rewritten("bool_clause", (positive, others), heads[0], True)


@cython.ccall
def _is_atom(constraint: Constraint) -> bool:
    """A comparison of one variable with a constant, which the kernel has as a literal already."""
    kind, args = constraint.kind, constraint.args
    if kind.startswith("int_lin"):
        return len(args[1]) == 1 and type(args[2]) is not Var
    return kind in ("int_eq", "int_ne", "int_le", "int_lt") and not (type(args[0]) is Var and type(args[1]) is Var)
