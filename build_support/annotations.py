"""Finds the annotations that look like C but would give a Python object, which is slow and behaves differently."""

import ast
import builtins
from collections.abc import Set

MACHINE_TYPES = {"i8", "u8", "i32", "i64", "u64", "i128", "f64"}
_ONLY_IN_C = MACHINE_TYPES | {"Vec", "Lists", "Ptr", "Keyed"}


class Vocabulary:
    """The names that one module may use for a Python object."""

    def __init__(self, tree: ast.Module, c_types: Set[str], classes: Set[str]) -> None:
        """`classes` are those of all modules that could be cimported; `c_types` may still grow."""
        self._c_types = c_types
        self._classes = classes
        self._known = set(vars(builtins))
        self._aliases: dict[str, ast.expr] = {}
        self._only_for_mypy: set[str] = set()
        for statement in tree.body:
            self._learn(statement)

    def _learn(self, statement: ast.stmt) -> None:
        match statement:
            case ast.Import(names=names) | ast.ImportFrom(names=names):
                self._known.update(alias.asname or alias.name.split(".")[0] for alias in names)
            case ast.ClassDef(name=name):
                self._known.add(name)
            case ast.Assign([ast.Name(name)], value):
                self._known.add(name)
                self._aliases[name] = value
            case ast.If(body=body):
                before = set(self._known)
                for inner in body:
                    self._learn(inner)
                self._only_for_mypy |= self._known - before

    def objection(self, annotation: ast.expr, where_c_is_expected: bool) -> str | None:
        """Why an annotation that is no C type cannot be meant as a Python object. A quoted one always is."""
        match annotation:
            case ast.Name("float") if where_c_is_expected:
                return "write f64 for a C double, or quote it for a Python object"
            case ast.Attribute(ast.Name("cython")):
                return "the machine types are those of fzn_pyprop.native"
            case ast.Name(name) if name not in self._known:
                return f"nothing in the module is called {name}"
            case ast.Name(name) if name in self._only_for_mypy and name in self._classes:
                return f"{name} is a C class only where it is imported unconditionally"
            case ast.Name(name) if name in self._aliases and self._is_c(self._aliases[name]):
                return f"{name} is an alias, and the build follows none"
            case ast.Name(name) | ast.Subscript(ast.Name(name)) if name in _ONLY_IN_C:
                return f"{name} cannot be part of a Python type"
        parts = [part for part in ast.iter_child_nodes(annotation) if isinstance(part, ast.expr)]
        return next(filter(None, (self.objection(part, False) for part in parts)), None)

    def _is_c(self, value: ast.expr) -> bool:
        head = value.value if isinstance(value, ast.Subscript) else value
        return isinstance(head, ast.Name) and (head.id in _ONLY_IN_C or head.id in self._c_types)
