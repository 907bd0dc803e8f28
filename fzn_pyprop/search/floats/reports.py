"""Between the variables that a caller asks about and those of the model that is searched."""

from collections.abc import Callable

from fzn_pyprop.model.problem import Model, Output, Var
from fzn_pyprop.preprocess.scaling import Scaled


class Reports:
    """A continuum cannot be listed, so the `model` prints the discrete variables that tell solutions apart."""

    def __init__(self, scaled: Scaled, wanted: list[Var]) -> None:
        self.model = scaled.model
        self.read, self._restore = scaled.reader(wanted)
        self._restored_count = len(self.read)
        self._last: tuple[list[int] | None, list[int]] = None, []
        self._printed_places: list[int] = []
        self._printed: set[tuple[int, ...]] = set()
        self._as_printed: Callable[[list[int]], list[int]] = list
        printed = self.model.output_variables()
        if any(var.is_float for var in printed):
            hidden = _hidden_decisions(self.model, set(printed))
            discrete = [var for var in printed if not var.is_float] + hidden
            self.model = self.model.copy()
            self.model.outputs = [Output("", tuple(discrete), False, [(1, len(discrete))])]
            places = self._read_too(printed + hidden)
            self._printed_places = places[: len(printed)] if hidden else []
        if scaled.printed:
            more, self._as_printed = scaled.reader(scaled.printed)
            self._printed_places = self._read_too(more)

    def _read_too(self, variables: list[Var]) -> list[int]:
        """Returns their places among those that are read."""
        known = set(self.read)
        self.read = self.read + [var for var in variables if var not in known]
        places = {var: place for place, var in enumerate(self.read)}
        return [places[var] for var in variables]

    @property
    def may_repeat(self) -> bool:
        """Two discrete assignments may be printed alike."""
        return bool(self._printed_places)

    def is_new(self, found: list[int]) -> bool:
        count = len(self._printed)
        self._printed.add(tuple(self._as_printed([found[place] for place in self._printed_places])))
        return len(self._printed) > count

    def values(self, found: list[int]) -> list[int]:
        """Of the wanted variables, from those of the ones that are `read`."""
        if self._last[0] is not found:
            self._last = found, self._restore(found[: self._restored_count])
        return self._last[1]


def _hidden_decisions(model: Model, printed: set[Var]) -> list[Var]:
    """The modeller's own discrete variables, where only a printed float may show their values."""
    return [var for var in model.variables if not (var.introduced or var.is_float or var in printed)]
