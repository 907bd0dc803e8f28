"""A hint in the modeller's terms, as a piece of model that hands the solver the variables and their values."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from fzn_pyprop.api.minizinc.literals import fields, identifier, literal
from fzn_pyprop.api.minizinc.types import Type
from fzn_pyprop.arrays import Cells, Position, plain
from fzn_pyprop.errors import InputError

_POSITION = [
    f"function {form} int: pyprop_position({form} $$E: member) = member"
    for form in ("par", "var", "set of", "var set of")
]
"""MiniZinc 2.6 has no `enum2int`, and later versions warn of a coercion that is left implicit."""


class HintWriter:
    """An undefined expression would make the model unsatisfiable, so every index is asserted before it is used."""

    def __init__(self, hint: Mapping[str, Any], types: Mapping[str, Type]) -> None:
        self._items = list(_POSITION)
        self._pairs: dict[str, list[tuple[str, str]]] = defaultdict(list)
        """By type: a variable and its value."""
        for name, value in hint.items():
            try:
                if name not in types:
                    raise ValueError("the model declares no such name")
                self._add(identifier(name), value, types[name], name)
            except ValueError as error:
                raise InputError(f"{name}: {error}", file="<hint>") from None

    @property
    def minizinc(self) -> str:
        items = list(self._items)
        for base, pairs in self._pairs.items():
            word, (variables, values) = base.split()[0], map(", ".join, zip(*pairs, strict=True))
            items += [
                f"predicate pyprop_hint_{word}(array [int] of var {base}: xs, array [int] of {base}: values)",
                f"array [int] of {base}: pyprop_hinted_{word} = [{values}]",
                f"constraint pyprop_hint_{word}([{variables}], pyprop_hinted_{word})",
            ]
        return "".join([f"{item};\n" for item in items])

    def _add(self, term: str, value: Any, wanted: Type, name: str) -> None:
        value = plain(value)
        if value is None:
            if wanted.is_optional and not wanted.dimensions:
                self._pairs["bool"].append((f"occurs({term})", "false"))
        elif wanted.dimensions:
            self._add_array(term, Cells(value, len(wanted.dimensions)), wanted, name)
        elif wanted.fields:
            for field, part in fields(value, wanted, may_lack=True).items():
                selector = field if wanted.base == "tuple" else identifier(field)
                self._add(f"({term}).{selector}", part, wanted.fields[field], name)
        elif wanted.base == "int" or (wanted.base in ("bool", "float") and not wanted.is_set):
            written = literal(value, wanted)
            if wanted.is_optional:
                self._pairs["bool"].append((f"occurs({term})", "true"))
                may_occur = f"if is_fixed(occurs({term})) then fix(occurs({term})) else true endif"
                term = f"if {may_occur} then deopt({term}) else {written} endif"
            if wanted.enum:
                term, written = f"pyprop_position({term})", f"pyprop_position({written})"
            self._pairs["set of int" if wanted.is_set else wanted.base].append((term, written))

    def _add_array(self, term: str, cells: Cells, wanted: Type, name: str) -> None:
        if not cells.values:
            return
        count, element = len(wanted.dimensions), wanted.element
        index_sets = [f"index_set{f'_{axis + 1}of{count}' * (count > 1)}({term})" for axis in range(count)]
        indices: dict[tuple[int, bool, Any], str] = {}
        for axis, length in cells.lengths.items():
            self._assert(f"card({index_sets[axis]}) = {length}", f"{name}: a list of {length} is not of its length")
            listed = f"pyprop_indices_{len(self._items)}"
            self._items.append(f"any: {listed} = [pyprop_index | pyprop_index in {index_sets[axis]}]")
            indices |= {(axis, True, place): f"{listed}[{place + 1}]" for place in range(length)}
        for keys, value in zip(cells.keys, cells.values, strict=True):
            entries = [(axis, isinstance(key, Position), key) for axis, key in enumerate(keys)]
            for axis, _, key in [entry for entry in entries if entry not in indices]:
                index = indices[axis, False, key] = literal(key, wanted.key(axis))
                self._assert(f"{index} in {index_sets[axis]}", f"{name}: {key} is not one of its indices")
            self._add(f"{term}[{', '.join([indices[entry] for entry in entries])}]", value, element, name)

    def _assert(self, condition: str, complaint: str) -> None:
        self._items.append(f"constraint assert({condition}, {literal(complaint, Type('string'))})")
