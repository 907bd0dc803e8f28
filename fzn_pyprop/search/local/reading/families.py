"""Chooses the constraints that the moves will keep satisfied, no two on the same input, and finds a start for each."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Term, Var
from fzn_pyprop.search.local.moves import CIRCUIT, DISTINCT, FREE, MULTISET, SUBCIRCUIT
from fzn_pyprop.search.local.reading.expressions import WIDEST_BUCKETS
from fzn_pyprop.search.local.reading.functions import Array
from fzn_pyprop.search.local.reading.outline import Item, Outline


class Family(NamedTuple):
    kind: int
    members: Array
    start: list[int]
    """Values with which its constraint holds, though in a circuit they may lie outside their domains."""
    allowed: IntSet | None = None
    """The constraint leaves the members no other values."""
    source: Item | None = None


class Families:
    def __init__(self, outline: Outline, inputs: list[Var]) -> None:
        self.found: list[Family] = []
        self.work = 0
        self._outline, self._free = outline, set(inputs)
        for family in self._candidates():
            if len(family.start) == len(family.members):
                self.found.append(family)
                self._free.difference_update(family.members)
        alike: dict[tuple[int, bool], list[Var]] = defaultdict(list)
        for var in dict.fromkeys([*outline.searched, *inputs]):
            if var in self._free:
                alike[outline.searched.get(var, -1), var in outline.booleans].append(var)
        for members in alike.values():
            self.found.append(Family(FREE, tuple(members), [outline.domains[var].min for var in members]))

    def _domains(self, members: Array, allowed: IntSet | None = None) -> list[IntSet] | None:
        """None unless they are constants and at least two inputs, none of which recurs or has a family."""
        variables = [term for term in members if isinstance(term, Var) and term not in self._outline.fixed]
        if not (2 <= len(variables) == len(set(variables)) and self._free.issuperset(variables)):
            return None
        domains = list(map(self._outline.domain_of, members))
        domains = domains if allowed is None else [domain & allowed for domain in domains]
        return domains if all(domains) else None

    def _candidates(self) -> Iterator[Family]:
        outline = self._outline
        for each in outline.unconditional("pyprop_circuit", "pyprop_subcircuit"):
            members, first = each.args
            nodes, kind = IntSet.span(first, first + len(members) - 1), SUBCIRCUIT if "sub" in each.kind else CIRCUIT
            if domains := self._domains(members, nodes):
                yield Family(kind, members, self._tour(members, domains, first, kind == SUBCIRCUIT), nodes)
        for each in outline.unconditional("pyprop_inverse"):
            for members, _, others, first in (each.args, each.args[2:] + each.args[:2]):
                yield from self._distinct(members, IntSet.span(first, first + len(others) - 1))
        for each in sorted(outline.unconditional("fzn_all_different_int"), key=lambda each: -len(each.args[0])):
            yield from self._distinct(each.args[0], None)
        for each in outline.others:
            if each.kind.startswith("fzn_global_cardinality") and each.control == 1:
                members, cover, counts = each.args[:3]
                is_fixed = counts == each.args[-1] and all(isinstance(count, int) and count >= 0 for count in counts)
                if is_fixed and sum(counts) == len(members) and len(set(cover)) == len(cover):
                    room = dict(zip(cover, counts, strict=True))
                    if domains := self._domains(members, IntSet.of(cover)):
                        yield Family(MULTISET, members, self._matching(domains, room), None, each)
        for row in outline.rows:
            if row.relation == "=" and row.control == 1 and outline.booleans.issuperset(row.weights):
                members, weight = tuple(row.weights), next(iter(row.weights.values()), 1)
                ones = row.bound // weight
                is_count = len(set(row.weights.values())) == 1 and ones * weight == row.bound
                if is_count and 0 < ones < len(members) and self._domains(members):
                    start = [int((at + len(self.found)) % len(members) < ones) for at in range(len(members))]
                    yield Family(MULTISET, members, start, None, row)

    def _distinct(self, members: Array, allowed: IntSet | None) -> Iterator[Family]:
        domains = self._domains(members, allowed)
        if domains and max(each.max for each in domains) - min(each.min for each in domains) <= WIDEST_BUCKETS:
            yield Family(DISTINCT, members, self._matching(domains, defaultdict(lambda: 1)), allowed)

    def _matching(self, domains: list[IntSet], room: dict[int, int]) -> list[int]:
        """A value from each domain, none more often than it has room; or nothing. It grows by augmenting paths."""
        values = [0] * len(domains)
        holders: dict[int, list[int]] = defaultdict(list)
        for member in sorted(range(len(domains)), key=lambda at: domains[at].size):
            domain = domains[member]
            guess = domain.min + member % (domain.max - domain.min + 1)
            reached_from = {guess: member} if guess in domain and len(holders[guess]) < room[guess] else {}
            free, pending = next(iter(reached_from), None), deque([member])
            while free is None and pending:
                at = pending.popleft()
                for value in domains[at]:
                    self.work += 10
                    if value not in reached_from:
                        reached_from[value] = at
                        pending += holders[value]
                        if len(holders[value]) < room[value]:
                            free = value
                            break
            if free is None:
                return []
            while True:
                at = reached_from[free]
                holders[free].append(at)
                free, values[at] = values[at], free
                if at == member:
                    break
                holders[free].remove(at)
        return values

    def _tour(self, members: tuple[Term, ...], domains: list[IntSet], first: int, may_skip: bool) -> list[int]:
        """It has every fixed arc, and follows the domains while it can; or nothing."""
        is_fixed = [not isinstance(term, Var) or term in self._outline.fixed for term in members]
        following = {at: domain.min - first for at, domain in enumerate(domains) if is_fixed[at]}
        if max(Counter(following.values()).values(), default=0) > 1:
            return []
        if not may_skip and any(at == head for at, head in following.items()):
            return []
        entered = set(following.values())
        heads = dict.fromkeys([at for at in range(len(members)) if at not in entered])
        visited = sum([at == head for at, head in following.items()])
        start = at = next(iter(heads))
        while at in heads:
            del heads[at]
            visited += 1
            while is_fixed[at]:
                at, visited = following[at], visited + 1
            near = (head for head in islice(heads, 200) if head + first in domains[at])
            following[at] = next(near, next(iter(heads), start))
            at = following[at]
        return [first + following[at] for at in range(len(members))] if visited == len(members) else []
