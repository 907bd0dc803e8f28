"""A claim on the work, which follows results."""


class Share:
    """It stays within `least` and `most`, and halves while its owner spends `patience` of all the work in vain.

    If `long_run` is given, `least` rises to 1 as the work so far nears that.
    """

    def __init__(
        self, first: float, least: float = 0, most: float = 0, patience: float = 0, long_run: float = 0
    ) -> None:
        """Given only `first`, it is fixed."""
        self.value = self.first = first
        self._least, self._most = (least, most) if most else (first, first)
        self._patience = patience
        self._long_run = long_run

    def set_least(self, least: float) -> None:
        self._least, self._most = least, max(least, self._most)
        self.value = max(self.value, least)

    def update(self, spent: int, so_far: int, has_gained: bool, closed: float) -> None:
        """After a slice that `spent` part of the work `so_far`, and `closed` that fraction of the gap from below."""
        if has_gained:
            value = max(2 * self.value, self.first)
        else:
            # At this rate, how much of the gap would close in as much work again as the whole search has taken?
            promise = closed * so_far / spent
            kept = 0.5 ** (spent / max(spent, self._patience * so_far))
            value = kept * self.value + (1 - kept) * promise
        least = max(self._least, min(so_far / self._long_run, 1)) if self._long_run else self._least
        self.value = max(least, min(value, self._most))
