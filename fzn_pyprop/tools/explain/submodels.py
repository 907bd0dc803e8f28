"""Flatten a model with only some of its constraints' instances, or with a selector for each."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.problem import Model, Term
from fzn_pyprop.tools.errors import ModelError
from fzn_pyprop.tools.explain.guarding import Guarding
from fzn_pyprop.tools.explain.source import Source
from fzn_pyprop.tools.language import nodes as n
from fzn_pyprop.tools.minizinc import Flattened

_FREE = """
predicate pyprop_instance(var bool: selector, int: part, string: label);
function var bool: pyprop_selector(int: part, string: label) :: promise_total =
  let { var bool: selector; constraint pyprop_instance(selector, part, label); } in selector;
"""
_LISTING = """
test pyprop_selector(int: part, string: label) =
  trace("\\nconstraint pyprop_instance(false,\\(part)," ++ show(label) ++ ");\\n", false);
"""
_FIXED = """
array [int] of string: pyprop_listed = [{}];
test pyprop_is_listed(string: key, int: low, int: high) =
  if low >= high then low = high /\\ key = pyprop_listed[low]
  elseif key <= pyprop_listed[(low + high) div 2] then pyprop_is_listed(key, low, (low + high) div 2)
  else pyprop_is_listed(key, (low + high) div 2 + 1, high) endif;
test pyprop_selector(int: part, string: label) = {} pyprop_is_listed("\\(part) " ++ label, 1, length(pyprop_listed));
"""
_OWN_LINE = re.compile(rb"^(?:constraint|predicate) pyprop_instance\(.*\n", re.M)
_INSTANCE = re.compile(rb'^constraint pyprop_instance\((\w+),(\d+),("(?:[^"\\]|\\.)*+")\)', re.M)


class Instance(NamedTuple):
    """A part of a constraint item, for some values of the loops around it."""

    item: int
    part: int | None = None
    """None for what every part of the item rests on, such as the ranges of its loops."""
    label: str = ""


class Submodel(NamedTuple):
    model: Model
    output_model: str


class Submodels:
    """`flatten` takes the one model file. Each method gives None if MiniZinc or the solver refuses the result."""

    def __init__(self, source: Source, flatten: Callable[[str], Flattened]) -> None:
        fixed = Guarding(source, True)
        self.parts, self._with_fixed, self._with_free = fixed.parts, fixed.texts, Guarding(source, False).texts
        self._source, self._flatten = source, flatten
        self._library = files(__package__).joinpath("guards.mzn").read_text(encoding="utf-8")
        self._other_items = items_text([item for item in source.items if not isinstance(item, n.Constraint)])

    def with_items(self, items: Iterable[int]) -> Submodel | None:
        constraints = items_text([self._source.constraints[item] for item in sorted(items)])
        return _loaded(self._flattened(self._other_items + constraints))

    def with_only(self, instances: Collection[Instance], other_items: str | None = None) -> Submodel | None:
        """`other_items` replaces the declarations, and all else that is no constraint."""
        items = {instance.item for instance in instances}
        return _loaded(self._guarded(items, _FIXED.format(_listed(instances), ""), other_items))

    def without(self, instances: Collection[Instance]) -> Submodel | None:
        items = set(range(len(self._with_fixed))) - {each.item for each in instances if each.part is None}
        return _loaded(self._guarded(items, _FIXED.format(_listed(instances), "not")))

    def with_selectors(self, items: Iterable[int]) -> tuple[Submodel, dict[Instance, Term]] | None:
        if (flattened := self._guarded(items, _FREE)) is None:
            return None
        submodel = _loaded(flattened._replace(flatzinc=_OWN_LINE.sub(b"", flattened.flatzinc)))
        if submodel is None:
            return None
        terms: dict[str, Term] = {"false": 0, "true": 1} | {var.name: var for var in submodel.model.variables}
        return submodel, {instance: terms[name] for instance, name in self._instances(flattened.flatzinc)}

    def instances(self, items: Iterable[int]) -> list[Instance]:
        """As far as flattening gets."""
        flattened = self._guarded(items, _LISTING)
        return list(dict(self._instances(flattened.printed.encode()))) if flattened else []

    def _instances(self, text: bytes) -> list[tuple[Instance, str]]:
        found = []
        for selector, number, literal in _INSTANCE.findall(text):
            part, label = int(number) - 1, json.loads(literal.decode(errors="replace"), strict=False)
            found.append((Instance(self.parts[part].item, part, label), selector.decode()))
        return sorted(found, key=lambda each: each[0].item)

    def _guarded(self, items: Iterable[int], selector: str, other_items: str | None = None) -> Flattened | None:
        texts = self._with_free if selector is _FREE else self._with_fixed
        constraints = "".join([texts[item] for item in sorted(items)])
        # MiniZinc 2.6 can abort on a constraint that stands before the enums that it reads.
        return self._flattened((other_items or self._other_items) + self._library + selector + constraints)

    def _flattened(self, text: str) -> Flattened | None:
        with TemporaryDirectory(prefix="pyprop-") as folder:
            path = Path(folder, "pyprop-explain.mzn")
            path.write_text(text, encoding="utf-8")
            try:
                return self._flatten(str(path))
            except ModelError:
                return None


def items_text(items: Sequence[n.Item]) -> str:
    return "".join([f"{item.place.text};\n" for item in items])


def _listed(instances: Iterable[Instance]) -> str:
    keys = [f"{each.part + 1} {each.label}" for each in instances if each.part is not None]
    return ", ".join([json.dumps(key, ensure_ascii=False) for key in sorted(keys)])


def _loaded(flattened: Flattened | None) -> Submodel | None:
    try:
        return flattened and Submodel(build_model(flattened.flatzinc), flattened.output_model)
    except InputError:
        return None
