"""The `fzn_on_restart_*` items. They constrain nothing: they tell the search what to fix at the start of each run."""

from typing import Any, NamedTuple

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import ConstraintItem
from fzn_pyprop.flatzinc.limits import shorten
from fzn_pyprop.model.problem import Model, SetTerm, SetVar, Term, Var
from fzn_pyprop.model.ranks import MAX_RANK
from fzn_pyprop.model.scope import BASES, VAR, Scope

_PARAMETERS = {
    "status": (VAR | BASES["int"],),
    "complete": (VAR | BASES["bool"],),
    **{f"uniform_{base}": (BASES[base], BASES[base], VAR | BASES[base]) for base in ("int", "float")},
    **{
        f"{source}_{base}": (VAR | BASES[base], VAR | BASES[base])
        for source in ("sol", "last_val")
        for base in ("bool", "int", "set", "float")
    },
}


class Copy(NamedTuple):
    """`out` gets a value that `input` had."""

    input: Term
    out: Term
    is_float: bool


class Draw(NamedTuple):
    low: int
    high: int
    out: Term
    is_float: bool


class OnRestart:
    """A set is the Booleans of its members."""

    def __init__(self, printed: list[Var]) -> None:
        self.statuses: list[Term] = []
        self.last_values: list[Copy] = []
        self.draws: list[Draw] = []
        self.solution_values: list[Copy] = []
        self.markers: list[Term] = []
        """Of `complete`."""
        self.printed = printed

    @property
    def outs(self) -> list[Term]:
        """In the order in which they are fixed: first those that tend to choose what the others are used for."""
        rules: list[Copy | Draw] = [*self.last_values, *self.draws, *self.solution_values]
        return self.statuses + [rule.out for rule in rules]

    @property
    def inputs(self) -> list[Term]:
        return [rule.input for rule in self.last_values + self.solution_values]


def add_on_restart(model: Model, items: list[ConstraintItem], scope: Scope) -> None:
    """Once every set has its members."""
    rules = model.on_restart = OnRestart(model.output_variables())
    for item in items:
        try:
            _add(rules, item, scope)
        except InputError as error:
            raise InputError(error.cause, item.line) from None
    model.frozen |= {term.index for term in rules.outs + rules.inputs + rules.markers if isinstance(term, Var)}


def _add(rules: OnRestart, item: ConstraintItem, scope: Scope) -> None:
    name = item.name.removeprefix("fzn_on_restart_")
    if (types := _PARAMETERS.get(name)) is None:
        raise InputError(f"unknown constraint '{shorten(item.name)}'")
    if len(item.args) != len(types):
        raise InputError(f"{item.name} takes {len(types)} argument{'s' * (len(types) > 1)}, not {len(item.args)}")
    args: list[Any] = [
        scope.require(argument, types[place], f"argument {place + 1} of {item.name}")
        for place, argument in enumerate(item.args)
    ]
    source, _, base = name.rpartition("_")
    if base == "float" and any(isinstance(argument, int) and abs(argument) > MAX_RANK for argument in args):
        raise InputError(f"an argument of {item.name} is infinite")
    if name == "status":
        rules.statuses += args
    elif name == "complete":
        rules.markers += args
    elif source == "uniform":
        if args[0] > args[1]:
            raise InputError(f"{item.name} has nothing to draw: the low end is above the high one")
        rules.draws.append(Draw(args[0], args[1], args[2], base == "float"))
    else:
        copies = _by_member(*args) if base == "set" else [Copy(args[0], args[1], base == "float")]
        (rules.solution_values if source == "sol" else rules.last_values).extend(copies)


def _by_member(source: SetTerm, out: SetTerm) -> list[Copy]:
    ins, outs = [each.members if isinstance(each, SetVar) else dict.fromkeys(each, 1) for each in (source, out)]
    return [Copy(ins.get(element, 0), outs.get(element, 0), False) for element in sorted({*ins, *outs})]
