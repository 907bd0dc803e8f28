"""Split a proof among workers: each refutes a cube, and halves it for another that has none."""

from typing import NamedTuple

from fzn_pyprop.search.cdcl.loop import FOUND, REFUTED
from fzn_pyprop.search.cdcl.model_atoms import ModelAtoms
from fzn_pyprop.search.cdcl.restarts import UNLIMITED, luby
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.parallel.cube_atoms import Cube, as_assumptions, most_active
from fzn_pyprop.search.subsolver import TreeSubsolver
from fzn_pyprop.search.subsolvers.free import vsids_branchers


class CubeReport(NamedTuple):
    core: Cube | None = None
    """Some of the cube's atoms, which no solution that is still wanted satisfies."""
    halves: Cube = ()
    """An atom and its negation."""
    is_willing: bool = False
    """The worker takes cubes."""


class CubeSearch(TreeSubsolver):
    name = "cubes"

    def __init__(self, instance: Instance, atoms: ModelAtoms) -> None:
        super().__init__(instance)
        self.core: Cube | None = None
        self._cube: Cube | None = None
        self._atoms, self._branchers, self._lengths = atoms, vsids_branchers(instance), luby()
        self._spent_before = 0

    @property
    def weight(self) -> float:
        return self.instance.role.get(self.name, 0) * (self._cube is not None and self.core is None)

    def take(self, cube: Cube | None) -> None:
        if cube != self._cube:
            self._cube, self.core, self._lengths, self._spent_before = cube, None, luby(), self.spent

    def search(self) -> bool:
        assert self._cube is not None
        core, failures = list[int](), self.parameters.luby_unit * next(self._lengths)
        assumptions, work = as_assumptions(self._cube, self._atoms), self.parameters.work_between_pauses
        outcome = self.instance.solve_under(assumptions, self._branchers, failures, core, work)
        if outcome == REFUTED:
            self.core = tuple([self._cube[index] for index in core])
        return outcome == FOUND

    def report(self, is_half_wanted: bool) -> CubeReport:
        """It halves a cube only after some search in it, which tells what matters there."""
        loop, halves = self.instance.loop, tuple[tuple[int, int, int], ...]()
        is_ripe = self.spent - self._spent_before >= self.parameters.work_before_halving
        if is_half_wanted and is_ripe and self._cube is not None and self.core is None:
            loop.return_to_root()
            if loop.decide_assumptions(as_assumptions(self._cube, self._atoms), UNLIMITED, UNLIMITED) == FOUND:
                halves = most_active(loop, self._atoms)
            loop.return_to_root()
        return CubeReport(self.core, halves, True)


class Partition:
    """Cubes that together hold every solution that is still wanted."""

    def __init__(self) -> None:
        self._free: list[Cube] = [()]
        self._taken: dict[int, Cube] = {}
        self._idle: set[int] = set()

    @property
    def is_refuted(self) -> bool:
        return not (self._free or self._taken)

    @property
    def needs_half(self) -> bool:
        return len(self._idle) > len(self._free)

    def cube_for(self, worker_id: int) -> Cube | None:
        if worker_id in self._idle and self._free:
            self._idle.remove(worker_id)
            self._taken[worker_id] = self._free.pop()
        return self._taken.get(worker_id)

    def note(self, worker_id: int, report: CubeReport) -> None:
        """Of the cube that the worker was last given, though another's core may have refuted that meanwhile."""
        cube = self._taken.pop(worker_id, None)
        if cube is not None and report.halves:
            self._taken[worker_id] = (*cube, report.halves[0])
            self._free.append((*cube, report.halves[1]))
        elif cube is not None and report.is_willing:
            self._taken[worker_id] = cube
        elif cube is not None:
            self._free.append(cube)
        if report.core is not None:
            core = set(report.core)
            self._free = [each for each in self._free if not core.issubset(each)]
            self._taken = {worker: each for worker, each in self._taken.items() if not core.issubset(each)}
        if report.is_willing and worker_id not in self._taken:
            self._idle.add(worker_id)
        else:
            self._idle.discard(worker_id)
