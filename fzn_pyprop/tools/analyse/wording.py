"""Patterns and submodels in the model's own names."""

from collections.abc import Sequence
from functools import lru_cache

from fzn_pyprop.tools.analyse.analysis import Finding
from fzn_pyprop.tools.analyse.instances import Instance
from fzn_pyprop.tools.analyse.patterns import Invert, Pattern, Swap, Transpose
from fzn_pyprop.tools.analyse.rules import ALL, Key
from fzn_pyprop.tools.analyse.samples import Axis
from fzn_pyprop.tools.analyse.source import Source
from fzn_pyprop.tools.analyse.submodels import WHOLE, Submodel
from fzn_pyprop.tools.language.printing import spell
from fzn_pyprop.tools.vocabulary.labels import Label, Vocabulary
from fzn_pyprop.tools.vocabulary.phrases import axis_name, with_and
from fzn_pyprop.tools.vocabulary.probe import Answers, probed

_MOST_QUOTED = 70
_KEYS = {
    "entry": "have equal {}",
    "row": "have equal rows of {}",
    "column": "have equal columns of {}",
    "mod": "are equal modulo {}",
    "div": "lie in one block of {} consecutive ones",
}


def kind(pattern: Pattern) -> str:
    if isinstance(pattern, Transpose):
        return "dimension swap"
    if isinstance(pattern, Invert):
        return "flip" if len({name for name, _ in pattern.axes}) < len(pattern.axes) else "dimension invert"
    if pattern.within is not None:
        return "swap within a row"
    return "all values swap" if pattern.rule == ALL else "value swap"


def reverses_stretches(finding: Finding) -> bool:
    """With only the objective set aside, reversing a stretch of a sequence often changes less of it than a swap."""
    pattern = finding.pattern
    return finding.submodel == Submodel(True) and isinstance(pattern, Swap) and pattern == Swap(pattern.axes)


def sentence(finding: Finding, source: Source) -> str:
    pattern = finding.pattern
    if isinstance(pattern, Transpose):
        text = _transposition(pattern, source)
    elif isinstance(pattern, Invert):
        text = _said_of(pattern.axes, "may be reversed", source)
    else:
        text = _said_of(pattern.axes, "are interchangeable", source) + _condition(pattern, source)
        if pattern.within is not None:
            row = (pattern.axes[0][0], pattern.within)
            noun = _noun(row, source)
            text += f", separately for each of {f'the {noun}' if noun else _axis(row, source)}"
        if reverses_stretches(finding):
            text += "; so any stretch of them may be reversed"
    return text + (f" ({', '.join(sorted(finding.followers))} may change too)" if finding.followers else "")


def spelled_class(values: Sequence[int], finding: Finding, source: Source, instance: Instance) -> str:
    """Such as "{1, 3}", or "{ann, cy}" along an enum. MiniZinc is asked for one that the model does not list."""
    enum = _enum(finding.pattern, source)
    members = enum and (_vocabulary(source).members(enum) or _answers(source, instance).members.get(enum))
    return _set(values, members or ())


def heading(submodel: Submodel) -> str:
    if submodel == WHOLE:
        return "Symmetries of the whole model"
    if (item := submodel.without_item) is None:
        return "With the objective set aside"
    text = spell(item.body)
    quoted = text if len(text) <= _MOST_QUOTED else f"{text[: _MOST_QUOTED - 3]}..."
    return f"With {'the objective and ' * submodel.without_objective}{item.place} set aside, `{quoted}`"


@lru_cache(maxsize=1)
def _vocabulary(source: Source) -> Vocabulary:
    return Vocabulary(source.items)


@lru_cache(maxsize=256)
def _answers(source: Source, instance: Instance) -> Answers:
    return probed(_vocabulary(source), [source.file, *instance.files], instance.definitions, source.minizinc)[1]


def _label(axis: Axis, source: Source) -> Label:
    labels = _vocabulary(source).labels(axis[0])
    return labels[axis[1]] if axis[1] < len(labels) else Label()


def _noun(axis: Axis, source: Source) -> str | None:
    label = _label(axis, source)
    return None if label.is_subset else label.noun


def _enum(pattern: Pattern, source: Source) -> str | None:
    return next(filter(None, (_label(axis, source).enum for axis in pattern.axes)), None)


def _said_of(axes: Sequence[Axis], predicate: str, source: Source) -> str:
    """The axes that have one noun are its note, and those without a noun come last."""
    groups: dict[str | None, list[Axis]] = {}
    for axis in sorted(axes, key=lambda axis: not _noun(axis, source)):
        groups.setdefault(_noun(axis, source), []).append(axis)
    subjects = [
        (f"the {noun}", f" ({', '.join(_axis(axis, source).removeprefix('the ') for axis in own)})")
        for noun, own in groups.items()
        if noun
    ]
    (first, note), *rest = subjects + [(_axis(axis, source), "") for axis in groups.get(None, ())]
    return f"{first} {predicate}{note}" + (f", together with {with_and(map(''.join, rest))}" if rest else "")


def _transposition(pattern: Transpose, source: Source) -> str:
    pairs = [(name, {one, other}) for (name, one), (_, other) in pattern.pairs()]
    if all(numbers == {0, 1} and source.decisions[name].dimensions == 2 for name, numbers in pairs):
        return f"{with_and(name for name, _ in pairs)} may be transposed{' together' * (len(pairs) > 1)}"
    text = ", together with ".join(
        f"{_axis(one, source).removesuffix(f' of {one[0]}')} and {_axis(other, source)}"
        for one, other in pattern.pairs()
    )
    return f"{text}{',' * (len(pairs) > 1)} may change places"


def _axis(axis: Axis, source: Source) -> str:
    name, number = axis
    declared = source.decisions[name]
    return f"the {axis_name(number, declared.dimensions, declared.is_set)} of {name}"


def _condition(pattern: Swap, source: Source) -> str:
    if (rule := pattern.rule) is None:
        return ", in classes that depend on the data"
    if rule.listed:
        enum = _enum(pattern, source)
        members = _vocabulary(source).members(enum) if enum else []
        return f", among {f'those of {enum} at places ' if enum and not members else ''}{_set(rule.listed, members)}"
    ends = " and ".join(["the first"] * rule.skip_first + ["the last"] * rule.skip_last)
    keys = " and ".join(map(_key, rule.keys))
    return (f", if they {keys}" if keys else "") + (f", except {ends}" if ends else "")


def _set(values: Sequence[int], members: Sequence[str]) -> str:
    return f"{{{', '.join(members[each - 1] if 1 <= each <= len(members) else str(each) for each in values)}}}"


def _key(key: Key) -> str:
    return _KEYS[key.kind].format(key.parameter)
