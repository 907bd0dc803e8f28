"""Which values along an axis are interchangeable, said so that it applies to any instance."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from fzn_pyprop.tools.analyse.samples import Probes

Classes = list[list[int]]
_MOST_TRIED_KEYS = 12


@dataclass(frozen=True)
class Key:
    """Something that two values may share: their "mod" or "div" by a parameter, or their "entry", "row" or "column"."""

    kind: str
    parameter: str

    def of(self, values: Sequence[int], probes: Probes) -> list[Hashable] | None:
        """None if the instance's data does not fit."""
        data = probes.get((self.parameter, "values"))
        rows, columns = (probes.get((self.parameter, axis)) for axis in ("axis0", "axis1"))
        if not data:
            return None
        if self.kind in ("mod", "div"):
            if rows is not None or data[0] < 1:
                return None
            return [divmod(value - values[0], data[0])[self.kind == "mod"] for value in values]
        along = columns if self.kind == "column" else rows
        if not along or (columns is None) != (self.kind == "entry") or not set(values) <= set(along):
            return None
        width = len(columns or [0])
        places = [value - along[0] for value in values]
        if self.kind == "column":
            return [tuple(data[place::width]) for place in places]
        return [tuple(data[place * width : (place + 1) * width]) for place in places]


@dataclass(frozen=True)
class Rule:
    """The values, but for a few at either end, that agree in all keys; or just those `listed`."""

    skip_first: int = 0
    skip_last: int = 0
    keys: tuple[Key, ...] = ()
    listed: tuple[int, ...] = ()

    def classes(self, values: Sequence[int], probes: Probes) -> Classes | None:
        if self.listed:
            return [list(self.listed)] if set(self.listed) <= set(values) else None
        columns = [column for key in self.keys if (column := key.of(values, probes)) is not None]
        if len(columns) < len(self.keys):
            return None
        found: dict[Hashable, list[int]] = {}
        for place in range(self.skip_first, len(values) - self.skip_last):
            found.setdefault(tuple(column[place] for column in columns), []).append(values[place])
        return [each for each in found.values() if len(each) > 1]


ALL = Rule()


@dataclass
class Evidence:
    """An instance's values along some axes, and the classes of those that its group swaps."""

    values: Sequence[int]
    classes: Classes
    probes: Probes

    def pairs_explained(self, rule: Rule) -> int | None:
        """None if the rule claims a swap that the group lacks."""
        claimed = rule.classes(self.values, self.probes)
        if claimed is None or not all(any(set(each) <= set(true) for true in self.classes) for each in claimed):
            return None
        return sum(len(each) * (len(each) - 1) // 2 for each in claimed)


def find_rules(evidence: Sequence[Evidence]) -> list[Rule]:
    """The rule that explains most swaps and claims no false one; failing that, the classes that all instances share."""

    def score(rule: Rule) -> int:
        counts = [each.pairs_explained(rule) for each in evidence]
        # Swaps in one instance alone are too often a coincidence of its data.
        if None in counts or (rule != ALL and sum(map(bool, counts)) < min(2, len(counts))):
            return 0
        return sum(count or 0 for count in counts)

    if score(ALL):
        return [ALL]
    names = sorted({name for name, what in evidence[0].probes if what == "values"})
    keys = [Key(kind, name) for kind in ("entry", "row", "column", "mod", "div") for name in names]
    keys = [key for key in keys if all(key.of(each.values, each.probes) is not None for each in evidence)]
    tables = tuple(key for key in keys if key.kind not in ("mod", "div"))
    choices = [(), *((key,) for key in keys), *combinations(keys[:_MOST_TRIED_KEYS], 2), tables]
    best = max((Rule(first, last, chosen) for chosen in choices for first, last in product((0, 1), (0, 1))), key=score)
    if not (most := score(best)):
        return _shared_classes(evidence)
    # Data on which the swapped values happened to agree may matter too, so the rule asks for that as well.
    for key in tables:
        stricter = Rule(best.skip_first, best.skip_last, tuple(dict.fromkeys((*best.keys, key))))
        if score(stricter) == most:
            best = stricter
    return [best]


def _shared_classes(evidence: Sequence[Evidence]) -> list[Rule]:
    shared = [set(each) for each in evidence[0].classes]
    for other in evidence[1:]:
        shared = [common for mine in shared for theirs in other.classes if len(common := mine & set(theirs)) > 1]
    return [Rule(listed=tuple(sorted(each))) for each in shared]
