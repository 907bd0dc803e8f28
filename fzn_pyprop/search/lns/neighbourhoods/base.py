"""What every kind of neighbourhood offers."""

from abc import ABC, abstractmethod

from fzn_pyprop.search.cdcl.assumptions import Assumptions


class Neighbourhood(ABC):
    """A way to free part of the solution that the phases hold, and to assume the rest."""

    name: str
    size: int
    """How many items it chooses among."""

    @abstractmethod
    def assume(self, assumptions: Assumptions, fraction: float, must_move: bool) -> None:
        """Free `fraction` of the items that the store has not fixed, and prefer the others as they are.

        With `must_move`, it first requires one atom that the solution does not satisfy. The work goes to the store.
        """
