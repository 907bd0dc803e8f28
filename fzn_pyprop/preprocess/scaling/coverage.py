"""Shows by unit propagation that one of several Booleans must hold."""

from collections import deque
from collections.abc import Iterable

from fzn_pyprop.model.linear import row_of
from fzn_pyprop.model.problem import Model, Var

_DISJUNCTIONS = ("bool_clause", "array_bool_or", "bool_or")
_VISITS_PER_GUARD = 50

Literal = tuple[Var, bool]


class Clauses:
    def __init__(self, model: Model) -> None:
        self._with: dict[Var, list[list[Literal]]] = {}
        for each in model.constraints:
            if each.control != 1:
                continue
            if each.kind in _DISJUNCTIONS:
                row = row_of(each.kind, each.args)
                if all(isinstance(term, Var) for term in row.terms):
                    pairs = zip(row.weights, row.terms, strict=True)
                    self._add([(term, weight < 0) for weight, term in pairs if isinstance(term, Var)])
            elif each.kind in ("bool_not", "bool_xor") and all(isinstance(term, Var) for term in each.args):
                for sign in (False, True):
                    self._add([(var, sign) for var in each.args])

    def _add(self, clause: list[Literal]) -> None:
        for var, _ in clause:
            self._with.setdefault(var, []).append(clause)

    def need_one_of(self, guards: Iterable[Var]) -> bool:
        """False may also mean that this could not be shown cheaply."""
        values = dict.fromkeys(guards, False)
        pending = deque(sorted(values, key=lambda var: len(self._with.get(var, ()))))
        visits = _VISITS_PER_GUARD * len(values)
        while pending:
            for clause in self._with.get(pending.popleft(), ()):
                if (visits := visits - len(clause)) < 0:
                    return False
                left = [(var, sign) for var, sign in clause if values.get(var, sign) == sign]
                if not left:
                    return True
                if len(left) == 1 and left[0][0] not in values:
                    values[left[0][0]] = left[0][1]
                    pending.append(left[0][0])
        return False
