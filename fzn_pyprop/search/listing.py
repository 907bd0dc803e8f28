"""Every solution once, by plain search or, when that is slow, from the classes that a group of symmetries makes."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Model
from fzn_pyprop.search.contender import Contender
from fzn_pyprop.search.workshop import Workshop

if TYPE_CHECKING:
    from fzn_pyprop.search.classes import Classes

_MOST_ROWS = 50_000
_MOST_VALUES = 2_000_000
"""What may be remembered of the solutions, so that memory does not grow with their number."""
_WORK_OF_AN_IMAGE = 1000
"""Where search finds solutions faster than this, listing their orbits would not help."""


class Listing:
    """`model` has the symmetries of the workshop's own."""

    def __init__(self, model: Model, workshop: Workshop) -> None:
        self._model = model
        self._workshop = workshop
        self._lookout = workshop.lookout
        workshop.tabulator.look_before_listing()
        self._shown = model.output_variables()
        self._capacity = min(_MOST_ROWS, _MOST_VALUES // (len(self._shown) + 1))
        self._may_switch = workshop.lookout.may_break and workshop.report == self._shown
        """The image of a solution has values only for the outputs."""
        self._plain: tuple[Contender, Iterator[list[int] | None]] | None = None
        self._found = 0
        """By plain search."""
        self._earlier_work = 0
        self._classes: Classes | None = None
        """Set when it is time to change to them."""
        self._given: set[tuple[int, ...]] = set()
        """What could come again after a change of method. Once it is full, only the change back is possible."""

    def solutions(self) -> Iterator[list[int]]:
        if self._lookout.options.up_to_symmetry:
            from fzn_pyprop.search.representatives import representatives

            yield from representatives(self._model, self._workshop)
            return
        given = self._given
        for values in self._before_classes(counting=False) if self._may_switch else ():
            yield values
            given.add(tuple(values))
            if len(given) >= self._capacity:
                given.clear()
                break
        while classes := self._classes:
            self._classes = None
            if (yield from self._orbits(classes)):
                return
        for found in self._plain_search()[1]:
            if found is not None and not (given and tuple(found) in given):
                yield found

    def counts(self) -> Iterator[int]:
        """Numbers of solutions that are known to exist, never falling, and ending with that of all."""
        if self._lookout.options.up_to_symmetry or not self._may_switch:
            yield from (count for count, _ in enumerate(self.solutions(), 1))
            return
        for _ in self._before_classes(counting=True):
            yield self._found
        known = self._found
        while classes := self._classes:
            self._classes, total = None, 0
            for size in classes.sizes():
                total += size
                known = max(known, total)
                yield known
                if self._finds_more(classes, counting=True):
                    break

    def _plain_search(self) -> tuple[Contender, Iterator[list[int] | None]]:
        if self._plain is None:
            workshop = self._workshop
            contender = Contender(self._model, workshop.options, workshop.start, True, None, workshop.tabulator.apply)
            self._plain = contender, workshop.distinct_solutions(contender)
        return self._plain

    def _before_classes(self, counting: bool) -> Iterator[list[int]]:
        """By plain search, until it ends or there are classes to change to."""
        lookout = self._lookout
        lookout.look(0)
        if self._adopt(counting):
            return
        contender, search = self._plain_search()
        store, least_work_each = contender.job.store, 0 if counting else _WORK_OF_AN_IMAGE
        for values in search:
            if values is not None:
                self._found += 1
                yield values
            work = store.work + contender.work_of_workers
            is_due = work >= lookout.due and work >= least_work_each * self._found
            if is_due and not contender.job.tree.exhausted and lookout.look(work) and self._adopt(counting):
                self._earlier_work = work
                return

    def _adopt(self, counting: bool) -> bool:
        if self._lookout.group is None:
            return False
        from fzn_pyprop.preprocess.symmetry.orbits import acts_on
        from fzn_pyprop.search.classes import Classes, group_on

        group = self._lookout.group
        if not acts_on(group, self._shown) or (counting and group_on(group, self._shown) is None):
            self._lookout.log("the symmetries are of no use here, since they involve variables that are not printed")
            return False
        self._classes = Classes(self._model, self._workshop, group)
        return True

    def _finds_more(self, classes: Classes, counting: bool) -> bool:
        work = self._earlier_work + classes.work
        if classes.is_exhausted or not self._lookout.look(work) or not self._adopt(counting):
            return False
        self._earlier_work = work
        return True

    def _orbits(self, classes: Classes) -> Generator[list[int], None, bool]:
        """Whether it got to the end. It stops for a larger group, or at an orbit too large to remember."""
        given, is_huge = self._given, classes.order > self._capacity
        for row in classes.members(is_huge):
            if row is None:
                if len(given) < self._capacity and self._finds_more(classes, counting=False):
                    return False
            elif row not in given:
                if len(given) < self._capacity:
                    given.add(row)
                elif is_huge:
                    return False
                yield list(row)
        return True
