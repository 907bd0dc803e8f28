"""Take out of the model the variables that only one constraint uses, and that the others there determine.

Where every assignment of the others leaves the variable a value, the constraint goes too. Where it is the slack of an
equation, its bounds turn the equation into an inequality. Either way the other variables keep all their solutions.

A Boolean that one connective defines and one other uses goes too, where its definition can be written in its place.
"""

from typing import Any, Final

import cython

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.native import Ptr, Vec, check_signals, i32, i64, u8
from fzn_pyprop.preprocess.equalities import Equalities
from fzn_pyprop.preprocess.simplify.context import CONJUNCTION, DISJUNCTION, NONE, PresolveContext, PresolveRow
from fzn_pyprop.preprocess.simplify.nonlinear import NonlinearConstraints
from fzn_pyprop.preprocess.simplify.translation import constraint_of

_KEEPS: Final[i32] = 3
"""Counting a variable as used so often keeps it in the model."""
_LONGEST_INLINED: Final[i32] = 8
"""A longer connective keeps its Boolean, or a chain of them would be copied again at each link."""


@cython.final
@cython.cclass
class Elimination:
    """A user is a row's index or, from the number of rows on, that of a non-linear constraint."""

    _context: PresolveContext
    _classes: Equalities
    _nonlinear: NonlinearConstraints
    _uses: Vec[i32]
    _users: Vec[i32]
    """By root, the exclusive or of its users, which names the last one that is left."""
    _singletons: Vec[i32]
    _gates: Vec[i32]
    """By a root with two uses: the short row that it is equivalent to."""
    _is_partial: Vec[u8]
    """By root: its non-linear constraint was found not to define it, which is too slow to ask in each round."""
    _step_class: Any
    _steps: dict[int, Any]
    """Of this round, by root."""

    def __init__(self, context: PresolveContext, nonlinear: NonlinearConstraints) -> None:
        self._context = context
        self._classes = context.classes
        self._nonlinear = nonlinear
        self._is_partial.resize(context.is_pinned.size)

    def apply(self) -> None:
        context, classes = self._context, self._classes
        if classes.failed:
            return
        self._steps = {}
        self._count_uses()
        while self._singletons.size:
            root = self._singletons.pop()
            if self._uses[root] != 1 or classes.is_fixed(root):
                continue
            check_signals()
            user = self._users[root]
            if user >= context.rows.size:
                self._try_nonlinear(root, user)
            elif context.is_plain_equation(context.rows.at(user)):
                self._try_slack(root, user)
            else:
                self._try_control(root, user)
        self._inline_gates()
        if self._steps:
            self._push_steps()

    @cython.cfunc
    def _count_uses(self) -> None:
        context, classes = self._context, self._classes
        self._uses.fill(context.is_pinned.size, 0)
        self._users.fill(context.is_pinned.size, 0)
        for user in range(context.rows.size + self._nonlinear.entries.size):
            self._count_user(user, 1)
        for var in context.kept.each():
            self._uses[classes.find(var).root] += _KEEPS
        for var in self._nonlinear.unlisted.each():
            self._uses[classes.find(var).root] += _KEEPS
        if context.objective != NONE:
            self._uses[classes.find(context.objective).root] += _KEEPS
        for var in range(self._uses.size):
            if self._uses[var] == 1:
                self._singletons.push(var)

    @cython.cfunc
    def _count_user(self, user: i32, step: i32) -> None:
        """A step of -1 takes back what a step of 1 has counted."""
        context, nonlinear = self._context, self._nonlinear
        if user >= context.rows.size:
            entry = nonlinear.entries.at(user - context.rows.size)
            if entry.source != NONE:
                for place in range(entry.first_input, entry.past_inputs):
                    self._count(nonlinear.inputs[place], user, step)
                self._count(entry.result, user, step)
        elif context.rows[user].live:
            row = context.rows.at(user)
            for place in range(row.start, row.start + row.size):
                self._count(context.addends[place].var, user, step)
            self._count(row.control, user, step)

    @cython.cfunc
    def _count(self, var: i32, user: i32, step: i32) -> None:
        if var != NONE:
            root = self._classes.find(var).root
            self._uses[root] += step
            self._users[root] ^= user
            if step < 0 and self._uses[root] == 1:
                self._singletons.push(root)

    @cython.ccall
    def _try_control(self, root: i32, user: i32) -> None:
        context = self._context
        row = context.rows.at(user)
        if row.control != NONE and not row.half and self._classes.find(row.control).root == root:
            self._remove(row.control, constraint_of(context, row))
            self._count_user(user, -1)
            context.drop(row)

    @cython.ccall
    def _try_slack(self, root: i32, user: i32) -> None:
        """A slack with two bounds that matter stays, as two inequalities are no cheaper than the equation."""
        context, classes = self._context, self._classes
        row = context.rows.at(user)
        addends = context.addends_of(row)
        own: i32 = 0
        low: i64 = 0
        high: i64 = 0
        has_objective: bool = False
        for place in range(row.size):
            other = classes.find(addends[place].var).root
            if other == root:
                own = place
            else:
                low += self._least(addends[place].weight, addends[place].var)
                high -= self._least(-addends[place].weight, addends[place].var)
                has_objective |= context.objective != NONE and other == classes.find(context.objective).root
        slack = addends[own]
        # The equation leaves the other addends these sums.
        least: i64 = row.bound + self._least(-slack.weight, slack.var)
        most: i64 = row.bound - self._least(slack.weight, slack.var)
        if abs(slack.weight) != 1 or classes.has_holes[root] or (low < least and high > most):
            return
        if low >= least and high <= most:
            self._remove(slack.var, constraint_of(context, row))
            self._count_user(user, -1)
            context.drop(row)
        elif not has_objective:  # The search reads the terms of the cost from its equation.
            self._remove(slack.var, constraint_of(context, row))
            self._count(slack.var, user, -1)
            self._loosen(row, own, low < least, least - 1 if low < least else most)

    @cython.cfunc
    def _loosen(self, row: Ptr[PresolveRow], place: i32, negated: bool, bound: i64) -> None:
        addends = self._context.addends_of(row)
        row.size -= 1
        addends[place] = addends[row.size]
        row.is_equation = False
        row.negated = negated
        row.bound = bound
        row.rewritten = True

    @cython.cfunc
    def _least(self, weight: i64, var: i32) -> i64:
        """Also where the variable has ceased to be a root since its row was last normalised."""
        link = self._classes.find(var)
        return weight * link.offset + self._context.least(weight * link.sign, link.root)

    @cython.ccall
    def _try_nonlinear(self, root: i32, user: i32) -> None:
        context, nonlinear = self._context, self._nonlinear
        entry = nonlinear.entries.at(user - context.rows.size)
        var: i32 = entry.result
        for place in range(entry.first_input, entry.past_inputs):
            if self._classes.find(nonlinear.inputs[place]).root == root:
                var = nonlinear.inputs[place]
        constraint = context.constraints[entry.source]
        if self._is_partial[root] or not self._is_total(constraint, context.model.variables[var]):
            self._is_partial[root] = True
            return
        self._remove(var, constraint)
        self._count_user(user, -1)
        context.constraints[entry.source] = None
        entry.source = NONE

    @cython.ccall
    def _inline_gates(self) -> None:
        """It leaves `_users` out of date."""
        context, classes = self._context, self._classes
        self._gates.fill(context.is_pinned.size, NONE)
        has_gates: bool = False
        for index in range(context.rows.size):
            row = context.rows.at(index)
            if row.live and row.control != NONE and not row.half and row.size <= _LONGEST_INLINED:
                root: i32 = classes.find(row.control).root
                if self._uses[root] == 2 and context.connective(row):
                    self._gates[root], has_gates = index, True
        for index in range(context.rows.size if has_gates else 0):
            connective: i32 = context.connective(context.rows.at(index))
            if connective in (DISJUNCTION, CONJUNCTION):
                check_signals()
                if context.rows[index].size <= context.heaviest // _LONGEST_INLINED:
                    self._flatten(index, connective)
                if context.clause_literal(context.rows.at(index), 0) != NONE:
                    self._distribute(index)

    @cython.cfunc
    def _gate_for(self, literal: i32, connective: i32, user: i32) -> Ptr[PresolveRow]:
        """The row, other than its user, by which the literal is that connective of others; or NULL."""
        context = self._context
        index: i32 = self._gates[literal >> 1]
        if index in (NONE, user) or self._uses[literal >> 1] != 2:
            return cython.NULL
        gate = context.rows.at(index)
        if literal != context.literal(gate.control):
            connective ^= DISJUNCTION | CONJUNCTION
        return gate if gate.size <= _LONGEST_INLINED and context.connective(gate) & connective else cython.NULL

    @cython.ccall
    def _flatten(self, index: i32, connective: i32) -> None:
        """`a or (b or c)` becomes `a or b or c`, and likewise with `and`."""
        context = self._context
        row = context.rows.at(index)
        start: i32 = context.addends.size
        is_changed: bool = False
        for place in range(row.size):
            literal: i32 = context.body_literal(row, place)
            gate = self._gate_for(literal, connective, index)
            if gate == cython.NULL:
                context.push_literal(literal)
                continue
            for inner in range(gate.size):
                context.push_literal(context.body_literal(gate, inner) ^ literal ^ context.literal(gate.control))
            context.inherit(row.source, gate.source)
            self._remove_gate(self._gates[literal >> 1])
            is_changed = True
        if is_changed:
            context.restate(row, start, connective)
        else:
            context.addends.size = start

    @cython.ccall
    def _distribute(self, index: i32) -> None:
        """`a or (b and c)` becomes `a or b` and `a or c`."""
        context = self._context
        for place in range(2):
            literal: i32 = context.body_literal(context.rows.at(index), place)
            if self._gate_for(literal, CONJUNCTION, index) == cython.NULL:
                continue
            other: i32 = context.body_literal(context.rows.at(index), 1 - place)
            gate: PresolveRow = context.rows[self._gates[literal >> 1]]
            clause: PresolveRow = context.rows[index]
            for inner in range(gate.size):
                self._add_clause(
                    clause,
                    gate.source,
                    other,
                    context.body_literal(cython.address(gate), inner) ^ literal ^ context.literal(gate.control),
                )
            self._uses[other >> 1] += gate.size - 1
            context.drop(context.rows.at(index))
            self._remove_gate(self._gates[literal >> 1])
            return

    @cython.cfunc
    def _add_clause(self, like: PresolveRow, other_source: i32, first: i32, second: i32) -> Any:
        context = self._context
        source: i32 = like.source
        like.source = len(context.constraints)
        context.constraints.append(Constraint("bool_clause", (), line=context.constraints[source].line))
        context.inherit(like.source, source)
        context.inherit(like.source, other_source)
        context.push_literal(first)
        context.push_literal(second)
        context.restate(cython.address(like), context.addends.size - 2, DISJUNCTION)
        context.rows.push(like)
        return None

    @cython.ccall
    def _remove_gate(self, index: i32) -> None:
        gate = self._context.rows.at(index)
        self._uses[self._classes.find(gate.control).root] = 0
        self._remove(gate.control, constraint_of(self._context, gate))
        self._context.drop(gate)

    def _is_total(self, constraint: Any, var: Var) -> bool:
        if constraint.control is var:
            return not constraint.half
        defines = KINDS[constraint.kind].defines
        image = defines.image(constraint.args, var, self._domain_of) if defines and constraint.control == 1 else None
        return image is not None and image & self._domain_of(var) == image

    def _domain_of(self, term: Any) -> Any:
        if type(term) is not Var:
            return IntSet.span(term, term)
        link = self._classes.find(term.index)
        if link.sign > 0 and not link.offset:
            return self._classes.domain(link.root)
        sign: Any = link.sign
        offset: Any = link.offset
        ranges = self._classes.domain(link.root).ranges[::sign]
        return IntSet(tuple([(sign * low + offset, sign * high + offset)[::sign] for low, high in ranges]))

    @cython.ccall
    def _remove(self, var: i32, constraint: Any) -> None:
        """Fixing the class keeps the relations between its members true, and costs the engine nothing."""
        if self._step_class is None:
            from fzn_pyprop.preprocess.postsolve import DefinedVariable

            self._step_class = DefinedVariable
        root = self._classes.find(var).root
        self._steps[root] = self._step_class(self._context.model.variables[var], constraint)
        self._classes.narrow(root, self._classes.low[root], self._classes.low[root])

    @cython.ccall
    def _push_steps(self) -> None:
        classes = self._classes
        for index in range(self._uses.size):
            member = classes.find(index)
            is_removed: bool = not self._uses[member.root] and classes.is_fixed(member.root)
            step = self._steps.get(member.root) if is_removed else None
            if step is not None and step.var.index != index:
                defined = classes.find(step.var.index)
                sign: Any = member.sign * defined.sign
                step.aliases.append((index, sign, member.offset - sign * defined.offset))
        self._context.model.postsolve += tuple(self._steps.values())
