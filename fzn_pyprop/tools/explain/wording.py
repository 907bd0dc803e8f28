"""An explanation in words."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from textwrap import dedent, indent

from fzn_pyprop.printable import visible
from fzn_pyprop.tools.explain.explanation import ConstraintInstance, Explanation

_MOST_LINES_OF_AN_ITEM = 8
_MOST_INSTANCES_OF_AN_ITEM = 30


def conflict_text(explanation: Explanation, model: str) -> str:
    return _joined(_conflict_lines(explanation, model))


def correction_text(explanation: Explanation) -> str:
    return _joined(_correction_lines(explanation)) if explanation.conflict else ""


def _conflict_lines(explanation: Explanation, model: str) -> Iterator[str]:
    if explanation.status != "unsatisfiable":
        verdict = "is satisfiable, so nothing in it conflicts"
        yield f"{model} {verdict if explanation.status == 'satisfiable' else 'was neither solved nor refuted'}."
        return
    count = len(explanation.conflict)
    if not count:
        yield f"{model} is unsatisfiable without any of its constraints."
    elif count == 1:
        yield f"{model} is unsatisfiable. This constraint cannot hold" + _ending(explanation.minimal, ":")
    else:
        ending = _ending(explanation.minimal, ", and none can be left out:")
        yield f"{model} is unsatisfiable. These {count:,} constraints conflict{ending}"
    yield from _items(explanation.conflict)
    if explanation.domains is not None:
        yield ""
        yield "These declarations take part:\n" if explanation.domains else "No declared domain takes part."
        for domain in explanation.domains:
            yield _placed(domain.file, domain.line, domain.text)


def _ending(is_minimal: bool, ending: str) -> str:
    return ending if is_minimal else " (not minimal: fewer may do):"


def _correction_lines(explanation: Explanation) -> Iterator[str]:
    yield ""
    if explanation.drop is None:
        yield "No set of constraints to drop was found in the time."
        return
    count = len(explanation.drop)
    these = "this constraint" if count == 1 else f"these {count:,} constraints"
    note = "" if count == 1 else ", and not with fewer" if explanation.smallest else " (fewer may do)"
    yield f"There is a solution if you drop {these}{note}:"
    yield from _items(explanation.drop)
    yield ""
    yield str(explanation.solution).rstrip()


def _items(instances: Sequence[ConstraintInstance]) -> Iterator[str]:
    for (file, line, text), same in groupby(instances, lambda each: (each.file, each.line, each.text)):
        yield ""
        yield _placed(file, line, text)
        lines = [line for each in same if (line := instance_words(each))]
        rest = len(lines) - _MOST_INSTANCES_OF_AN_ITEM
        if rest > 1:
            lines[-rest:] = [f"and {rest:,} more, which --json lists"]
        yield from [f"  * {line}" for line in lines]


def instance_words(instance: ConstraintInstance) -> str:
    """Such as `cover, for d = 17, s = Night`."""
    values = ", ".join([f"{name} = {_shown(value)}" for name, value in instance.indices.items()])
    head = ", ".join(filter(None, [instance.name, values and f"for {values}"]))
    return ": ".join(filter(None, [head, " and ".join(instance.parts)]))


def _shown(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _placed(file: str, line: int, text: str) -> str:
    first, *others = text.expandtabs(4).splitlines() or [""]
    if len(others) > _MOST_LINES_OF_AN_ITEM:
        others[_MOST_LINES_OF_AN_ITEM - 1 :] = [others[_MOST_LINES_OF_AN_ITEM - 1].rstrip() + " ..."]
    return "\n".join([f"{file}:{line}: {first}", *indent(dedent("\n".join(others)), "      ").splitlines()])


def _joined(lines: Iterator[str]) -> str:
    return "".join([f"{visible(line, keep=chr(10))}\n" for line in lines])
