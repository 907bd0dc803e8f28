"""Rewrite a module in Cython's pure-Python mode as a .pyx and the .pxd that other modules need.

The .py file stays the only source, and this step carries the boilerplate:

- `@cython.cfunc` functions check for no exceptions; `@cython.ccall` ones do.
- `@cython.inline` bodies go into the .pxd, so that they are inlined across modules.
- Subclasses of `Struct` become C structs, and `NAME: Final[i32] = 3` a C constant.
- An import of any of those, or of a `@cython.cclass`, becomes a cimport.
- A `final` subclass stays out of the .pxd, which Cython cannot compile: other modules see it as a Python class.
- `name = Vec[i32]()` in a function is a local array, which is freed when the function returns.
- `bool` and `None` in the signature of a C function mean `bint` and `void`.
- `Ptr[Any]` is `void*`, and `Callable[[u64], u64]` a pointer to a C function.
- Any other annotation is a Python object, and is refused unless it plainly names a Python type.
"""

import ast
import re
from collections.abc import Mapping
from textwrap import indent

from build_support.annotations import MACHINE_TYPES, Vocabulary
from build_support.listing import Listing, Passage

NATIVE = "fzn_pyprop.native"
_SYNTAX_ONLY = {"Struct", "Ptr"}
_FOR_ANNOTATIONS = ("from typing import", "from collections.abc import")
_PYTHON_TYPES = {"list", "dict", "tuple", "str", "bytes", "set"}


def is_compiled(tree: ast.Module) -> bool:
    return any(
        (isinstance(node, ast.Import) and node.names[0].name == "cython")
        or (isinstance(node, ast.ImportFrom) and node.module == NATIVE)
        for node in tree.body
    )


def c_names(tree: ast.Module) -> set[str]:
    """The names that a module offers at the C level."""
    names = set()
    for node in tree.body:
        if isinstance(node, ast.ClassDef | ast.FunctionDef):
            if (_marks(node) & {"cclass", "cfunc", "ccall", "inline"} and not _is_leaf(node)) or _is_struct(node):
                names.add(node.name)
        elif isinstance(node, ast.AnnAssign) and _is_constant(node):
            names.add(ast.unparse(node.target))
    return names


def class_names(tree: ast.Module) -> set[str]:
    return {node.name for node in tree.body if isinstance(node, ast.ClassDef) and "cclass" in _marks(node)}


def _marks(node: ast.ClassDef | ast.FunctionDef) -> set[str]:
    return {text[7:] for text in map(ast.unparse, node.decorator_list) if text.startswith("cython.")}


def _from_cython(node: ast.expr) -> str | None:
    match node:
        case ast.Attribute(ast.Name("cython"), name):
            return name
    return None


def _is_struct(node: ast.stmt) -> bool:
    return isinstance(node, ast.ClassDef) and list(map(ast.unparse, node.bases)) == ["Struct"]


def _is_leaf(node: ast.stmt) -> bool:
    return isinstance(node, ast.ClassDef) and bool(node.bases) and "final" in _marks(node)


def _is_constant(node: ast.AnnAssign) -> bool:
    return ast.unparse(node.annotation) == "Final[i32]"


def _is_docstring(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


class Translation(ast.NodeTransformer):
    """One module's `pyx` and `pxd` text, the modules whose .pxd they read, and what is wrong with it."""

    def __init__(self, tree: ast.Module, offered: Mapping[str, set[str]], classes: set[str]) -> None:
        self._offered = offered
        self._classes = classes
        self._c_types = (
            MACHINE_TYPES | c_names(tree) | {getattr(node, "name", "") for node in tree.body if _is_leaf(node)}
        )
        self._vocabulary = Vocabulary(tree, self._c_types, classes & set().union(*offered.values()))
        self.errors: set[tuple[int, str]] = set()
        """Each with its line."""
        self._locals: dict[str, str] = {}
        self._pyx = Listing([Passage("cimport cython", 1)])
        self.interface = Listing([Passage("cimport cython", 1)])
        self._cimports: list[tuple[str, ast.alias]] = []
        for node in tree.body:
            if not _is_docstring(node):
                self._add_statement(node)
        self.cimported = {module for module, _ in self._cimports}
        self._drop_imports_for_annotations()
        self._place_cimports()
        self.pyx = self._pyx.text
        self.pxd = self.interface.text

    def source_line(self, suffix: str, number: int) -> int:
        """The line of the .py file behind a line of the "pyx" or the "pxd"."""
        return (self.interface if suffix == "pxd" else self._pyx).source_line(number)

    def _drop_imports_for_annotations(self) -> None:
        """The annotations are gone, and each import is code to compile and to run at start-up."""
        for passage in [each for each in self._pyx if each.text.startswith(_FOR_ANNOTATIONS)]:
            rest = "\n".join(each.text for each in self._pyx if each is not passage)
            names = re.findall(r"\w+", passage.text.partition(" import ")[2])
            if not re.search(rf"\b(?:{'|'.join(names)})\b", rest):
                self._pyx.remove(passage)

    def _place_cimports(self) -> None:
        """Only what the .pxd names goes there, so that a change rebuilds fewer modules."""
        declared = set(re.findall(r"\w+", self.interface.text))
        for module, alias in self._cimports:
            is_shared = (alias.asname or alias.name) in declared
            cimport = Passage(f"from {module} cimport {ast.unparse(alias)}", alias.lineno)
            (self.interface if is_shared else self._pyx).insert(1, cimport)

    def _add_statement(self, node: ast.stmt) -> None:
        if isinstance(node, ast.ImportFrom):
            self._add_import(node)
        elif isinstance(node, ast.ClassDef) and _is_struct(node):
            self.interface.add(f"cdef struct {node.name}:", node)
            for field in node.body:
                if isinstance(field, ast.AnnAssign):
                    self.interface.add(f"    {self._c_type(field.annotation)} {ast.unparse(field.target)}", field)
        elif isinstance(node, ast.ClassDef) and "cclass" in _marks(node):
            self._add_class(node)
        elif isinstance(node, ast.FunctionDef):
            self._add_function(node, "")
        elif isinstance(node, ast.AnnAssign) and _is_constant(node) and node.value:
            self.interface.add(f"cdef enum:\n    {ast.unparse(node.target)} = {ast.unparse(node.value)}", node)
            self._pyx.add(f"globals()['{ast.unparse(node.target)}'] = {ast.unparse(node.value)}", node)
        elif ast.unparse(node) != "import cython":
            self._refuse_c_in_python(node)
            self._pyx.add(ast.unparse(node), node, [node])

    def _refuse_c_in_python(self, statement: ast.stmt) -> None:
        """A global, or a class that is no `cclass`, is copied as it is, and Cython ignores its annotations."""
        for node in ast.walk(statement):
            if isinstance(node, ast.AnnAssign | ast.arg) and node.annotation:
                names = {part.id for part in ast.walk(node.annotation) if isinstance(part, ast.Name)}
                if names & MACHINE_TYPES:
                    self._refuse(node.annotation, "a global or a plain class holds no C type but Final[i32]")

    def _add_import(self, node: ast.ImportFrom) -> None:
        module, imported = node.module or "", []
        for alias in node.names:
            if module == "__future__" or (module == NATIVE and alias.name in _SYNTAX_ONLY):
                continue
            if module == NATIVE or alias.name in self._offered.get(module, ()):
                self._c_types.add(alias.asname or alias.name)
                self._cimports.append((module, alias))
            else:
                imported.append(ast.unparse(alias))
        if imported:
            self._pyx.add(f"from {module} import {', '.join(imported)}", node)

    def _add_class(self, node: ast.ClassDef) -> None:
        bases = f"({ast.unparse(node.bases[0])})" if node.bases else ""
        final = "@cython.final\n" if "final" in _marks(node) else ""
        shared = not _is_leaf(node)
        if shared:
            self.interface.add(f"{final}cdef class {node.name}{bases}:\n    pass", node)
        self._pyx.add(f"@cython.no_gc\n{final}cdef class {node.name}{bases}:\n    pass", node)
        for member in node.body:
            if isinstance(member, ast.AnnAssign):
                field = f"{self._visibility(member)}{self._type(member.annotation)} {ast.unparse(member.target)}"
                (self.interface if shared else self._pyx).add(f"    cdef {field}", member)
            elif isinstance(member, ast.FunctionDef):
                self._add_function(member, "    ", shared)

    def _visibility(self, field: ast.AnnAssign) -> str:
        """Python code sees the numbers and objects whose names are not private."""
        declared = self._type(field.annotation)
        simple = declared in MACHINE_TYPES | _PYTHON_TYPES | {"bint", "object"}
        if ast.unparse(field.target).startswith("_"):
            return ""
        return "public " if simple else "readonly " if declared in self._classes else ""

    def _add_function(self, node: ast.FunctionDef, margin: str, shared: bool = True) -> None:
        marks = _marks(node)
        is_c = bool(marks & {"inline", "cfunc", "ccall"})
        if is_c and not (node.returns and all(argument.annotation for argument in node.args.args[bool(margin) :])):
            self.errors.add((node.lineno, f"the C function {node.name} lacks an annotation"))
        result = self._type(node.returns) if is_c else "object"
        signature = f"{node.name}({self._parameters(node.args, is_c)})"
        unchecked = "" if result in _PYTHON_TYPES | {"object"} else " noexcept"
        self._locals = {}
        statements = [self.visit(statement) for statement in node.body if not _is_docstring(statement)]
        declarations = [f"cdef {declared} {name}" for name, declared in self._locals.items()]
        body = indent("\n".join([*declarations, *map(ast.unparse, statements)]) or "pass", "    ")
        if "inline" in marks:
            definition = indent(f"cdef inline {result} {signature}{unchecked}:\n{body}", margin)
            (self.interface if shared else self._pyx).add(definition, node, statements)
            return
        if "cfunc" in marks:
            head = f"cdef {result} {signature}{unchecked}"
        elif "ccall" in marks:
            head = f"cpdef {'object' if result == 'void' else result} {signature}"
        else:
            decorators = "".join(f"@{ast.unparse(decorator)}\n" for decorator in node.decorator_list)
            self._pyx.add(indent(f"{decorators}def {signature}:\n{body}", margin), node, statements)
            return
        if shared:
            declaration = head.replace(signature, f"{node.name}({self._parameters(node.args, is_c, '*')})")
            self.interface.add(margin + declaration, node)
        self._pyx.add(indent(f"{head}:\n{body}", margin), node, statements)

    def _parameters(self, arguments: ast.arguments, is_c: bool, default_as: str = "") -> str:
        def declare(argument: ast.arg, default: ast.expr | None) -> str:
            declared = self._type(argument.annotation, is_c)
            text = argument.arg if declared in ("void", "object") else f"{declared} {argument.arg}"
            return text if default is None else f"{text}={default_as or ast.unparse(default)}"

        defaults = [None] * (len(arguments.args) - len(arguments.defaults)) + arguments.defaults
        parts = list(map(declare, arguments.args, defaults))
        if arguments.vararg or arguments.kwonlyargs:
            parts.append("*" + (arguments.vararg.arg if arguments.vararg else ""))
        return ", ".join(parts + list(map(declare, arguments.kwonlyargs, arguments.kw_defaults)))

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.stmt:
        if isinstance(node.target, ast.Name):
            self._locals[node.target.id] = self._type(node.annotation)
        if node.value is None:
            return ast.Pass(lineno=node.lineno)
        return ast.Assign([node.target], self.visit(node.value), lineno=node.lineno)

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Subscript(ast.Name("Vec")) as vector, [])):
                self._locals[name] = self._type(vector)
                return ast.Expr(ast.Name(f"{name}.clear()"), lineno=node.lineno)
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        if _from_cython(node.func) == "cast":
            return ast.Name(f"(<{self._type(node.args[0])}>({ast.unparse(node.args[1])}))")
        if _from_cython(node.func) == "address":
            return ast.Name(f"(&{ast.unparse(node.args[0])})")
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return ast.Name("NULL") if _from_cython(node) == "NULL" else self.generic_visit(node)

    def _refuse(self, annotation: ast.expr, cause: str) -> None:
        self.errors.add((annotation.lineno, f"`{ast.unparse(annotation)}` is no C type: {cause}"))

    def _c_type(self, annotation: ast.expr) -> str:
        declared = self._type(annotation)
        if declared in _PYTHON_TYPES | {"object"}:
            self._refuse(annotation, "a Struct, a Vec or a Ptr holds no Python object")
        return declared

    def _type(self, annotation: ast.expr | None, where_c_is_expected: bool = True) -> str:
        """The Cython type of an annotation."""
        match annotation:
            case None | ast.Constant(None):
                return "void"
            case ast.Name("bool"):
                return "bint"
            case ast.Name(name) | ast.Subscript(ast.Name(name)) if name in _PYTHON_TYPES:
                return name
            case ast.Subscript(ast.Name("Callable"), ast.Tuple([ast.List([ast.Name("u64")]), ast.Name("u64")])):
                return "u64 (*)(u64) noexcept"
            case ast.Subscript(ast.Name("Ptr"), ast.Name("Any")):
                return "void*"
            case ast.Subscript(ast.Name("Ptr"), item):
                return f"{self._c_type(item)}*"
            case ast.Subscript(ast.Name("Vec" | "Lists" as container), item):
                return f"{container}[{self._c_type(item)}]"
            case ast.Name(name) if name in self._c_types:
                return name
        if cause := self._vocabulary.objection(annotation, where_c_is_expected):
            self._refuse(annotation, cause)
        return "object"
