"""Every kind of constraint, declared once. A new module in this folder is found without being listed."""

import os
from collections.abc import Iterator, Mapping
from importlib import import_module

from fzn_pyprop.model.kinds.declaration import DECLARED, Kind

_BUILTIN_FAMILIES = ("integers", "linear", "booleans", "element", "sets")


class _Found(dict[str, Kind]):
    """Imports a family only when a name is not among those imported so far, so that start-up pays for few."""

    def __init__(self) -> None:
        stems = {file.partition(".")[0] for file in os.listdir(__path__[0]) if file.endswith(".py")}
        self.unread = [*_BUILTIN_FAMILIES, *sorted(stems - {"__init__", "floats", *_BUILTIN_FAMILIES}), "floats"]

    def __missing__(self, name: str) -> Kind:
        hint = "floats" if "float" in name else name
        for family in sorted(self.unread, key=lambda family: family not in hint):
            if name in DECLARED:
                break
            self.read(family)
        return self.setdefault(name, DECLARED[name])

    def read(self, family: str) -> None:
        import_module(f"{__name__}.{family}")
        self.unread.remove(family)


class _Kinds(Mapping[str, Kind]):
    _found = _Found()
    __getitem__ = _found.__getitem__
    """No interpreted call, as passes look up the kind of every constraint."""

    def __iter__(self) -> Iterator[str]:
        for family in list(self._found.unread):
            self._found.read(family)
        return iter(sorted(DECLARED))

    def __len__(self) -> int:
        return sum(1 for _ in self)


KINDS: Mapping[str, Kind] = _Kinds()
