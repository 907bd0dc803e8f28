"""Which terms a model's unconditional constraints keep different."""

from collections import defaultdict

from fzn_pyprop.model.problem import Model, Term, Var


def all_differents(model: Model) -> list[tuple[Term, ...]]:
    """Arrays whose terms take different values."""
    found = []
    for constraint in model.constraints:
        kind, args = constraint.kind, constraint.args
        if constraint.control != 1:
            continue
        if kind in ("fzn_all_different_int", "pyprop_circuit", "pyprop_subcircuit"):
            found.append(args[0])
        elif kind == "pyprop_inverse":
            found += [args[0], args[2]]
        elif kind == "int_ne":
            found.append(args)
        elif kind == "int_lin_ne" and args[2] == 0 and len(args[0]) == 2 and sum(args[0]) == 0:
            found.append(args[1])
    return found


class Disequalities:
    """Answers, for two variables, whether one of `all_differents` has both."""

    def __init__(self, model: Model) -> None:
        self._arrays: dict[Term, set[int]] = defaultdict(set)
        for number, terms in enumerate(all_differents(model)):
            for term in terms:
                if isinstance(term, Var):
                    self._arrays[term].add(number)

    def differ(self, x: Term, y: Term) -> bool:
        return x is not y and not self._arrays[x].isdisjoint(self._arrays[y])
