"""Every solution once, by plain search or, when that is slow, from the classes that a group of symmetries makes."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.search.enumeration.cases import resorting_to_cases
from fzn_pyprop.search.enumeration.distinct import Enumerate, Rows
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.subsolvers import post

if TYPE_CHECKING:
    from fzn_pyprop.search.enumeration.orbits import OrbitEnumeration


class Listing:
    """`model` has the symmetries of the shared one."""

    def __init__(self, model: Model, shared: Shared, report: list[Var], enumerate_: Enumerate) -> None:
        self._model, self._shared, self._report, self._enumerate = model, shared, report, enumerate_
        self._symmetry, parameters = shared.pipeline.symmetry, shared.parameters
        shared.pipeline.tabulation.run_before_enumeration()
        self._shown = model.output_variables()
        self._capacity = min(
            parameters.most_rows_remembered, parameters.most_values_remembered // (len(self._shown) + 1)
        )
        self._may_switch = self._symmetry.may_break and report == self._shown
        """The image of a solution has values only for the outputs."""
        self._plain: tuple[Instance, Rows] | None = None
        self._found = 0
        """By plain search."""
        self._earlier_work = 0
        self._classes: OrbitEnumeration | None = None
        """Set when it is time to change to them."""
        self._given: set[tuple[int, ...]] = set()
        """What could come again after a change of method. Once it is full, only the change back is possible."""

    def solutions(self) -> Iterator[list[int]]:
        if self._symmetry.options.up_to_symmetry:
            from fzn_pyprop.search.enumeration.representatives import representatives

            yield from representatives(self._model, self._shared, self._report, self._enumerate)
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
            self._shared.statistics.release(classes.instance)
        for found in self._plain_search()[1]:
            if found is not None and not (given and tuple(found) in given):
                yield found

    def counts(self) -> Iterator[int]:
        """Numbers of solutions that are known to exist, never falling, and ending with that of all."""
        if self._symmetry.options.up_to_symmetry or not self._may_switch:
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
                    self._shared.statistics.release(classes.instance)
                    break

    def _plain_search(self) -> tuple[Instance, Rows]:
        if self._plain is None:
            instance = post(self._shared.pipeline.variant(self._model, True), self._shared)
            rows = self._enumerate(instance, self._report)
            if self._shared.options.preprocess and not self._model.has_floats:
                rows = resorting_to_cases(rows, instance, self._model, self._report)
            self._plain = instance, rows
        return self._plain

    def _before_classes(self, counting: bool) -> Iterator[list[int]]:
        """By plain search, until it ends or there are classes to change to."""
        symmetry = self._symmetry
        symmetry.run_if_due(0)
        if self._adopt(counting):
            return
        instance, search = self._plain_search()
        store, least_work_each = instance.store, 0 if counting else self._shared.parameters.work_of_an_image
        for values in search:
            if values is not None:
                self._found += 1
                yield values
            work = store.work + instance.work_of_workers
            is_due = work >= symmetry.due and work >= least_work_each * self._found
            if is_due and not instance.loop.exhausted and symmetry.run_if_due(work) and self._adopt(counting):
                self._earlier_work = work
                return

    def _adopt(self, counting: bool) -> bool:
        if self._symmetry.group is None:
            return False
        from fzn_pyprop.preprocess.symmetry.orbits import acts_on
        from fzn_pyprop.search.enumeration.orbits import OrbitEnumeration, group_on

        group = self._symmetry.group
        if not acts_on(group, self._shown) or (counting and group_on(group, self._shown) is None):
            self._symmetry.log("the symmetries are of no use here, since they involve variables that are not printed")
            return False
        self._classes = OrbitEnumeration(self._model, self._shared, group, self._enumerate)
        return True

    def _finds_more(self, classes: OrbitEnumeration, counting: bool) -> bool:
        work = self._earlier_work + classes.instance.store.work + classes.instance.work_of_workers
        if classes.instance.loop.exhausted or not self._symmetry.run_if_due(work) or not self._adopt(counting):
            return False
        self._earlier_work = work
        return True

    def _orbits(self, classes: OrbitEnumeration) -> Generator[list[int], None, bool]:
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
