"""Finds the patterns that are in the group of every sample, leaving out those that simpler ones plainly imply."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, islice

from fzn_pyprop.tools.analyse.patterns import Invert, Pattern, Swap, Transpose, common_values
from fzn_pyprop.tools.analyse.rules import ALL, Evidence, find_rules
from fzn_pyprop.tools.analyse.samples import Axis, Sample

_MOST_CANDIDATES = 500
"""Of each kind of pattern. Those with the fewest axes are tried first."""


def lift(samples: Sequence[Sample]) -> list[Pattern]:
    axes = [
        (name, number)
        for name, array in samples[0].arrays.items()
        if all(name in sample.arrays for sample in samples)
        for number in range(len(array.axes))
        if any(len(sample.along((name, number))) > 1 for sample in samples)
        if all(sample.along((name, number)) for sample in samples)
    ]
    swaps = list(_swaps(axes, samples))
    return [*swaps, *_inversions(axes, swaps, samples), *_transpositions(axes, samples)]


def holds_in_all(pattern: Pattern, samples: Sequence[Sample]) -> bool:
    return all(map(pattern.holds, samples))


def _swaps(axes: list[Axis], samples: Sequence[Sample]) -> Iterator[Swap]:
    def alike(first: Axis, second: Axis) -> bool:
        """One may have a value more, such as 0 for none."""
        return all(len(set(each.along(first)) ^ set(each.along(second))) <= 1 for each in samples)

    found: dict[tuple[Axis, ...], list[Evidence]] = {}
    queue: list[tuple[Axis, ...]] = [(axis,) for axis in axes]
    for chosen in islice(queue, _MOST_CANDIDATES):
        if holds_in_all(Swap(chosen), samples) and any(Swap(chosen).classes(each) for each in samples):
            if not any(set(part) < set(chosen) and not found[part] for part in found):
                found[chosen] = []
                yield from _within_rows(chosen, axes, samples) or [Swap(chosen)]
            continue
        later = axes[axes.index(chosen[-1]) + 1 :]
        queue += [(*chosen, axis) for axis in later if all(alike(axis, other) for other in chosen)]
        parts = [found[part] for part in found if set(part) < set(chosen)]
        if not all(parts):
            continue
        unruled = Swap(chosen, None)
        evidence = [Evidence(common_values(chosen, each), unruled.classes(each) or [], each.probes) for each in samples]
        if not any(each.classes for each in evidence) or any(_covers(part, evidence) for part in parts):
            continue
        found[chosen] = evidence
        if rules := find_rules(evidence):
            yield from (Swap(chosen, rule) for rule in rules)
        elif all(each.classes for each in evidence) and not all(map(_is_inversion, evidence)):
            yield unruled


def _is_inversion(evidence: Evidence) -> bool:
    return len(evidence.values) <= 3 and evidence.classes == [[evidence.values[0], evidence.values[-1]]]


def _covers(wider: list[Evidence], narrower: list[Evidence]) -> bool:
    return all(
        any(set(mine) <= set(theirs) for theirs in wide.classes)
        for wide, narrow in zip(wider, narrower, strict=True)
        for mine in narrow.classes
    )


def _within_rows(chosen: tuple[Axis, ...], axes: list[Axis], samples: Sequence[Sample]) -> list[Swap]:
    name = chosen[0][0]
    values = (name, len(samples[0].arrays[name].axes) - 1)
    rows = [axis for axis in axes if axis[0] == name and axis not in (*chosen, values)] if len(chosen) == 1 else []
    return [swap for _, row in rows if holds_in_all(swap := Swap(chosen, ALL, row), samples)]


def _inversions(axes: list[Axis], swaps: list[Swap], samples: Sequence[Sample]) -> Iterator[Invert]:
    # Inversions combine as sets do under symmetric difference, so a basis tells which are implied.
    basis: list[frozenset[Axis]] = []

    def rest(chosen: tuple[Axis, ...]) -> frozenset[Axis]:
        left = frozenset(chosen)
        for each in basis:
            left ^= each if min(each) in left else frozenset()
        return left

    for swap in swaps:
        if swap.rule == ALL and rest(swap.axes) and holds_in_all(Invert(swap.axes), samples):
            basis.append(rest(swap.axes))
    subsets = chain.from_iterable(combinations(axes, size) for size in range(1, len(axes) + 1))
    for chosen in islice(subsets, _MOST_CANDIDATES):
        if rest(chosen) and holds_in_all(Invert(chosen), samples):
            basis.append(rest(chosen))
            yield Invert(chosen)


def _transpositions(axes: list[Axis], samples: Sequence[Sample]) -> Iterator[Transpose]:
    pairs = [
        (first, second)
        for first, second in combinations(axes, 2)
        if first[0] == second[0] and all(len(each.along(first)) == len(each.along(second)) for each in samples)
    ]
    queue: list[tuple[Axis, ...]] = [*pairs]
    found: list[set[Axis]] = []
    for chosen in islice(queue, _MOST_CANDIDATES):
        if any(each <= set(chosen) and len(each) < len(chosen) for each in found):
            continue
        if holds_in_all(Transpose(chosen), samples):
            found.append(set(chosen))
            yield Transpose(chosen)
        else:
            later = axes[axes.index(chosen[-1]) + 1 :]
            queue += [(*chosen, *pair) for pair in pairs if pair[0] in later and pair[0][0] != chosen[-1][0]]
