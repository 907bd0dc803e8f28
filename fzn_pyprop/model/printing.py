"""The text of a solution."""

from collections.abc import Callable, Sequence

from fzn_pyprop.flatzinc import output
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Model, Output, SetTerm, SetVar, Term, Var


class SolutionFormatter:
    """Prepares a %-template once, so that a solution costs one gathering of values and one substitution."""

    def __init__(self, model: Model) -> None:
        self._places = {var: place for place, var in enumerate(model.output_variables())}
        self._sources: list[int] = []
        """For each slot of the template, the place of its value."""
        self._boolean_slots: list[int] = []
        self._float_slots: list[int] = []
        self._set_slots: list[tuple[int, Callable[[Sequence[int]], str]]] = []
        if any(shown.is_float for shown in model.outputs):
            from fzn_pyprop.model.ranks import to_float

            # Python writes the fewest digits that read back the same, with a point or an exponent. Rank 0 has no sign.
            self._to_float = to_float
        lines = []
        for shown in model.outputs:
            parts = [self._template_of(term, shown) for term in shown.terms]
            value = parts[0] if shown.index_sets is None else output.format_array(shown.index_sets, parts)
            lines.append(output.format_assignment(shown.name.replace("%", "%%"), value))
        self._template = "".join(lines) + output.SOLUTION_END
        in_order = self._sources == list(range(len(self._places)))
        self._is_direct = in_order and not (self._boolean_slots or self._float_slots or self._set_slots)
        del self._places

    def format(self, values: Sequence[int]) -> str:
        """`values` are those of `model.output_variables()`, in order."""
        if self._is_direct:
            return self._template % tuple(values)
        slots: list[float | str] = [values[place] for place in self._sources]
        for slot in self._boolean_slots:
            slots[slot] = "true" if slots[slot] else "false"
        for slot in self._float_slots:
            slots[slot] = self._to_float(values[self._sources[slot]])
        for slot, format_set in self._set_slots:
            slots[slot] = format_set(values)
        return self._template % tuple(slots)

    def _template_of(self, term: Term | SetTerm, shown: Output) -> str:
        if isinstance(term, int):
            return (
                output.BOOLEAN_WORDS[term] if shown.is_bool else str(self._to_float(term) if shown.is_float else term)
            )
        if isinstance(term, IntSet):
            return output.format_set(term.ranges)
        if isinstance(term, SetVar):
            return self._template_of_set(term)
        if shown.is_bool:
            self._boolean_slots.append(len(self._sources))
        elif shown.is_float:
            self._float_slots.append(len(self._sources))
        self._sources.append(self._places[term])
        return "%s"

    def _template_of_set(self, term: SetVar) -> str:
        certain = [element for element, member in term.members.items() if member == 1]
        elements = [element for element, member in term.members.items() if isinstance(member, Var)]
        if not elements:
            return output.format_members(certain)
        places: Sequence[int] = [self._places[member] for member in term.members.values() if isinstance(member, Var)]
        if places == list(span := range(places[0], places[0] + len(places))):
            places = span  # A wide set would keep a number for each place.

        def format_set(values: Sequence[int]) -> str:
            chosen = [element for element, place in zip(elements, places, strict=True) if values[place]]
            return output.format_members(sorted(certain + chosen))

        self._set_slots.append((len(self._sources), format_set))
        self._sources.append(0)
        return "%s"
