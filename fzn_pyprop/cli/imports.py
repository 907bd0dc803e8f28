"""Makes the solver's imports quick. They are most of an easy run, which needs some 150 of the package's modules.

Three things are put off until a library is imported that may need them: the general search for a module's file,
the real `typing` with its `re`, and, under `python -S`, the installed packages.
"""

from __future__ import annotations

import marshal
import os
import sys

# `importlib.machinery` has the same names, but brings `warnings` with it.
from _frozen_importlib import ModuleSpec
from _frozen_importlib_external import EXTENSION_SUFFIXES, MAGIC_NUMBER, ExtensionFileLoader, SourceFileLoader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType, ModuleType

_PACKAGE = "fzn_pyprop."
_HOME = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
_LIBRARY = EXTENSION_SUFFIXES[0]
_BYTECODE = f".{sys.implementation.cache_tag}.pyc"
_WITHOUT_TYPING = {
    *("_bisect", "_heapq", "_struct", "array", "bisect", "collections", "collections.abc", "contextlib", "fcntl"),
    *("functools", "heapq", "importlib", "keyword", "math", "operator", "reprlib", "resource", "select", "struct"),
    *("__future__", "types", "warnings", *sys.builtin_module_names),
}
"""The modules of the standard library that the solver uses early, and that do not import `typing`."""


class _Mark:
    """Stands for a name of `typing` that means nothing at run time."""

    def __class_getitem__(cls, item: object) -> type:
        return cls


class _TypingMarks:
    """Takes the place of `typing` for the package's own modules, until one asks for more than these."""

    TYPE_CHECKING = False
    Any = Final = NoReturn = Protocol = _Mark

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        _withdraw_typing_marks()
        return getattr(__import__("typing"), name)


def _withdraw_typing_marks() -> None:
    if isinstance(sys.modules.get("typing"), _TypingMarks):
        del sys.modules["typing"]


def _bytecode_of(source: str) -> str:
    folder, _, file = source.rpartition("/")
    return f"{folder}/__pycache__/{file[:-3]}{_BYTECODE}"


class _BytecodeLoader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType | None:
        """Bytecode that is missing, stale or of another sort is left to the general loader."""
        try:
            source = os.stat(self.path)
            with open(_bytecode_of(self.path), "rb", buffering=0) as stream:
                cached = stream.readall()
        except OSError:
            return super().get_code(fullname)
        stamp = (int(source.st_mtime) & 0xFFFFFFFF | source.st_size << 32).to_bytes(8, "little")
        if cached.startswith(MAGIC_NUMBER + bytes(4) + stamp):
            return marshal.loads(memoryview(cached)[16:])
        return super().get_code(fullname)


class _Finder:
    def __init__(self) -> None:
        self._lacks_site = bool(sys.flags.no_site)

    def find_spec(self, name: str, path: object = None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name.startswith(_PACKAGE):
            return _own_spec(name)
        if name not in _WITHOUT_TYPING:
            _withdraw_typing_marks()
        if self._lacks_site and name.partition(".")[0] not in sys.stdlib_module_names:
            self._lacks_site = False
            import site

            site.main()
        return None


def _own_spec(name: str) -> ModuleSpec | None:
    stem = f"{_HOME}/{name.replace('.', '/')}"
    if os.access(file := stem + _LIBRARY, os.F_OK):
        spec = ModuleSpec(name, ExtensionFileLoader(name, file), origin=file)
        spec.has_location = True
        return spec
    is_module = os.access(stem + ".py", os.F_OK)
    file = stem + (".py" if is_module else "/__init__.py")
    if not is_module and (os.access(f"{stem}/__init__{_LIBRARY}", os.F_OK) or not os.access(file, os.F_OK)):
        return None
    spec = ModuleSpec(name, _BytecodeLoader(name, file), origin=file)
    spec.has_location, spec.cached = True, _bytecode_of(file)
    spec.submodule_search_locations = None if is_module else [stem]
    return spec


def install() -> None:
    """For a process that is the solver's alone."""
    sys.meta_path.insert(0, _Finder())
    sys.modules.setdefault("typing", _TypingMarks())  # type: ignore[arg-type]
