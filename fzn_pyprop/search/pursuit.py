"""Two searches that meet solutions in one order, run neck and neck to see which covers the ground for less work."""

from fzn_pyprop.preprocess.order import Order
from fzn_pyprop.search.contender import Contender

_CATCHING_UP = 0.5
_LEG = 0.25
"""These two are parts of the leader's work so far."""
_MARGIN = 0.8


class Pursuit:
    """Catching up proves little, as the pursuer starts with the best bound. So the leg that follows decides."""

    def __init__(self, pursuer: Contender, leader: Contender, order: Order) -> None:
        self.pursuer = pursuer
        self._leader = leader
        self._order = order
        self._head_start = leader.work
        self._reached = {pursuer: self._position(pursuer), leader: self._position(leader)}
        self._work_when_level: tuple[int, int] | None = None

    @property
    def behind(self) -> Contender:
        return min(self._reached, key=self._reached.__getitem__)

    def winner(self, moved: Contender) -> Contender | None:
        """Takes note of a turn. None while it is too early to say."""
        self._reached[moved] = max(self._reached[moved], self._position(moved))
        pursuer, leader = self.pursuer, self._leader
        if self._work_when_level is None:
            if self.behind is leader:
                self._work_when_level = pursuer.work, leader.work
            return leader if self.behind is pursuer and pursuer.work > _CATCHING_UP * self._head_start else None
        by_pursuer, by_leader = pursuer.work - self._work_when_level[0], leader.work - self._work_when_level[1]
        if max(by_pursuer, by_leader) < _LEG * self._head_start:
            return None
        return pursuer if by_pursuer < _MARGIN * by_leader else leader

    def _position(self, contender: Contender) -> list[int]:
        """Every solution that comes before this in the order has been dealt with."""
        context, position = contender.job.context, []
        for var in self._order.variables:
            position.append(-context.ub(var) if var in self._order.descending else context.lb(var))
            if not context.is_fixed(var):
                break
        return position
