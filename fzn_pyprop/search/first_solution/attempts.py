"""The searches that follow the dives while there is no solution. Each is VSIDS, but leans to a phase of its own."""

from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.phase import SolutionPhase
from fzn_pyprop.search.first_solution.dives import View
from fzn_pyprop.search.first_solution.phases import AT_RANDOM, GREATEST, LEAST, Aims, Deepest, Keep
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.readout import Readout

_REPHASINGS = (None, GREATEST, None, AT_RANDOM, None, LEAST)
"""With None, each literal starts from its last sign."""


class Attempt:
    """Its phase stands in for the engine's while it prepares and searches."""

    name: str

    def __init__(self, instance: Instance, branchers: list[Brancher]) -> None:
        self.instance, self.branchers = instance, branchers
        self.phase = SolutionPhase()
        self.uses = self.work = 0

    @property
    def is_ready(self) -> bool:
        return True

    def prepare(self) -> None:
        """At the root."""
        raise NotImplementedError


class Target(Attempt):
    """Leans to the largest assignment that it has reached without a conflict, and now and then starts elsewhere."""

    name = "largest assignment"

    def __init__(self, instance: Instance, by_vsids: list[Brancher], decisions: list[View]) -> None:
        self._deepest, self._aims = Deepest(instance.state), Aims(instance.state, decisions)
        super().__init__(instance, [self._deepest, *by_vsids])

    def prepare(self) -> None:
        starts, later_uses = divmod(self.uses, self.instance.parameters.uses_of_a_target)
        if later_uses:
            self._deepest.lower_the_bar()
            return
        self._deepest.begin(self.instance.store)
        if (rule := _REPHASINGS[starts % len(_REPHASINGS)]) is not None:
            self._aims.toward(self.instance.store, rule)


class Repair(Attempt):
    """Leans to the assignment that local search has come to. Every other time it first fixes most of that."""

    name = "repair"

    def __init__(self, instance: Instance, by_vsids: list[Brancher], decisions: list[View]) -> None:
        self._keep = Keep(instance.state, decisions)
        super().__init__(instance, [self._keep, *by_vsids])
        self._readout: Readout | None = None

    @property
    def is_ready(self) -> bool:
        return self.instance.shared.near_solution is not None

    def prepare(self) -> None:
        instance, near = self.instance, self.instance.shared.near_solution
        assert near
        context, variables, parts = instance.context, instance.model.variables, instance.parameters.kept_in_repair
        common = len(variables if near.variant is instance.variant else instance.shared.model.variables)
        self._readout = self._readout or Readout(instance.loop, context, variables)
        self._readout.set_phase(near.values[:common])
        conflicting = [variables[index] for index in near.conflicting if index < common]
        freed = context.views_of([var for var in conflicting if context.has_own_view(var)])
        instance.store.work += 20 * len(conflicting)
        self._keep.choose(instance.store, freed, parts[self.uses % len(parts)])
