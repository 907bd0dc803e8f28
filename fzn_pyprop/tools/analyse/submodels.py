"""The model with parts set aside, as text that also makes MiniZinc tell the declared domains and the data."""

from dataclasses import dataclass

from fzn_pyprop.tools.analyse.items import Item, Tokens, spell
from fzn_pyprop.tools.analyse.source import Declaration, Source

PROBE = "pyprop-probe"
MOST_VALUES = 1000
"""Detection never changes the values of a variable that has more."""
_OUTPUT_ANNOTATIONS = ("add_to_output", "no_output", "output")


@dataclass(frozen=True)
class Submodel:
    without_objective: bool = False
    without_item: Item | None = None

    def set_aside(self, source: Source) -> list[Tokens]:
        objective = [source.objective] if self.without_objective else []
        return objective + ([self.without_item.tokens] if self.without_item else [])


WHOLE = Submodel()


def submodels(source: Source) -> list[Submodel]:
    """The whole model, its satisfaction core if that differs, and the core without each constraint item."""
    optimises = bool(source.objective)
    core = [Submodel(True)] if optimises else []
    return [WHOLE, *core, *(Submodel(optimises, item) for item in source.constraints)]


def submodel_text(source: Source, submodel: Submodel) -> str:
    """A defined variable goes with what is set aside if nothing else reads it, and its declared domain goes too."""
    solve = [item for item in source.items if item.keyword == "solve"]
    kept = [item for item in source.items if item is not submodel.without_item and item not in solve]
    goal = () if submodel.without_objective else source.objective
    unread = source.reach(*submodel.set_aside(source)) & source.defined.keys()
    unread -= source.reach(goal, *(item.tokens for item in _without(source, kept, unread)))
    decisions = {each.item: each for each in source.decisions.values()}
    lines = [probe for each in source.decisions.values() for probe in _domain_probe(each)]
    lines += [probe for each in source.parameters() for probe in _data_probe(each)]
    for item in _without(source, kept, unread):
        if item in decisions:
            lines.append(f"{spell(decisions[item].type)}: {decisions[item].name} :: add_to_output")
        else:
            lines.append(spell(_unprinted(item.tokens)))
    if submodel == WHOLE:
        lines += [spell(item.tokens) for item in solve]
    elif goal:
        lines.append(f"solve {'maximize' if source.maximize else 'minimize'} {spell(goal)}")
    return "".join(f"{line};\n" for line in lines)


def _without(source: Source, items: list[Item], defined: set[str]) -> list[Item]:
    dropped = {item for name in defined for item in (source.defined[name].item, source.defined[name].definer)}
    return [item for item in items if item not in dropped]


def _unprinted(tokens: Tokens) -> Tokens:
    marks = {
        at for at in range(1, len(tokens)) if tokens[at].text in _OUTPUT_ANNOTATIONS and tokens[at - 1].text == "::"
    }
    return tuple(token for at, token in enumerate(tokens) if at not in marks and at + 1 not in marks)


def index_sets(declaration: Declaration) -> list[str]:
    count, name = declaration.dimensions, declaration.name
    return [f"index_set{f'_{axis + 1}of{count}' if count > 1 else ''}({name})" for axis in range(count)]


def _probe(what: str, name: str, numbers: str, condition: str) -> str:
    message = f'"\\n{PROBE} {what} " ++ show([pyprop_v + 0 | pyprop_v in {numbers}]) ++ " {name}\\n"'
    return f"constraint if {condition} then trace({message}, true) else true endif"


def _domain_probe(variable: Declaration) -> list[str]:
    if not variable.is_plain or not (domain := variable.domain):
        return []
    is_small = f"forall(pyprop_s in [{domain}] where pyprop_s != {{}})(max(pyprop_s) < min(pyprop_s) + {MOST_VALUES})"
    return [_probe("domain", variable.name, f"({domain})", is_small)]


def _data_probe(parameter: Declaration) -> list[str]:
    name = parameter.name
    if not parameter.dimensions:
        return [_probe("values", name, f"[{name}]", "true")]
    is_small = f"length({name}) <= {100 * MOST_VALUES}"
    axes = [_probe(f"axis{axis}", name, each, is_small) for axis, each in enumerate(index_sets(parameter))]
    return [_probe("values", name, f"array1d({name})", is_small), *axes]
