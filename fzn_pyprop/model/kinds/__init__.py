"""Every kind of constraint, declared once. A new module in this folder is found without being listed."""

import os
from collections.abc import Iterator, Mapping
from importlib import import_module

from fzn_pyprop.model.kinds.declaration import DECLARED, Kind

_BUILTIN_FAMILIES = ("integers", "linear", "booleans", "element", "sets")


class _Kinds(Mapping[str, Kind]):
    """Imports a family only when a name is not among those imported so far, so that start-up pays for few."""

    def __init__(self) -> None:
        stems = {file.partition(".")[0] for file in os.listdir(__path__[0]) if file.endswith(".py")}
        self._unread = [*_BUILTIN_FAMILIES, *sorted(stems - {"__init__", "floats", *_BUILTIN_FAMILIES}), "floats"]

    def __getitem__(self, name: str) -> Kind:
        if name not in DECLARED:
            hint = "floats" if "float" in name else name
            for family in sorted(self._unread, key=lambda family: family not in hint):
                self._read(family)
                if name in DECLARED:
                    break
        return DECLARED[name]

    def __iter__(self) -> Iterator[str]:
        for family in list(self._unread):
            self._read(family)
        return iter(sorted(DECLARED))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _read(self, family: str) -> None:
        import_module(f"{__name__}.{family}")
        self._unread.remove(family)


KINDS: Mapping[str, Kind] = _Kinds()
