"""Rewrite a module in Cython's pure-Python mode as a .pyx and the .pxd that other modules need.

The .py file stays the only source, and this step carries the boilerplate:

- `@cython.cfunc` functions check for no exceptions; `@cython.ccall` ones do.
- `@cython.inline` bodies go into the .pxd, so that they are inlined across modules.
- Subclasses of `Struct` become C structs, and `NAME: Final[i32] = 3` a C constant.
- An import of any of those, or of a `@cython.cclass`, becomes a cimport.
- A `final` subclass stays out of the .pxd, which Cython cannot compile: other modules see it as a Python class.
- `bool` and `None` in the signature of a C function mean `bint` and `void`.
- `Ptr[Any]` is `void*`, and `Callable[[u64], u64]` a pointer to a C function.
"""

import ast
from collections.abc import Mapping
from textwrap import indent

NATIVE = "fzn_pyprop.kernel.native"
_SYNTAX_ONLY = {"Struct", "Ptr"}
_MACHINE_TYPES = {"i8", "u8", "i32", "i64", "u64", "i128", "f64"}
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


def _is_struct(node: ast.stmt) -> bool:
    return isinstance(node, ast.ClassDef) and list(map(ast.unparse, node.bases)) == ["Struct"]


def _is_leaf(node: ast.stmt) -> bool:
    return isinstance(node, ast.ClassDef) and bool(node.bases) and "final" in _marks(node)


def _is_constant(node: ast.AnnAssign) -> bool:
    return ast.unparse(node.annotation) == "Final[i32]"


def _is_docstring(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


class Translation(ast.NodeTransformer):
    """One module's `pyx` and `pxd` text, and the modules whose .pxd it `needs`."""

    def __init__(self, tree: ast.Module, offered: Mapping[str, set[str]], classes: set[str]) -> None:
        self._offered = offered
        self._classes = classes
        self._c_types = (
            _MACHINE_TYPES | c_names(tree) | {getattr(node, "name", "") for node in tree.body if _is_leaf(node)}
        )
        self._locals: dict[str, str] = {}
        self._pyx = ["cimport cython"]
        self._pxd = ["cimport cython"]
        self.needs: set[str] = set()
        for node in tree.body:
            if not _is_docstring(node):
                self._add_statement(node)
        self.pyx = "\n".join(self._pyx) + "\n"
        self.pxd = "\n".join(self._pxd) + "\n"

    def _add_statement(self, node: ast.stmt) -> None:
        if isinstance(node, ast.ImportFrom):
            self._add_import(node)
        elif isinstance(node, ast.ClassDef) and _is_struct(node):
            self._pxd.append(f"cdef struct {node.name}:")
            self._pxd += [f"    {self._field(field)}" for field in node.body if isinstance(field, ast.AnnAssign)]
        elif isinstance(node, ast.ClassDef) and "cclass" in _marks(node):
            self._add_class(node)
        elif isinstance(node, ast.FunctionDef):
            self._add_function(node, "")
        elif isinstance(node, ast.AnnAssign) and _is_constant(node) and node.value:
            self._pxd.append(f"cdef enum:\n    {ast.unparse(node.target)} = {ast.unparse(node.value)}")
            self._pyx.append(f"globals()['{ast.unparse(node.target)}'] = {ast.unparse(node.value)}")
        elif ast.unparse(node) != "import cython":
            self._pyx.append(ast.unparse(node))

    def _add_import(self, node: ast.ImportFrom) -> None:
        module = node.module or ""
        for alias in node.names:
            if module == "__future__" or (module == NATIVE and alias.name in _SYNTAX_ONLY):
                continue
            if module == NATIVE or alias.name in self._offered.get(module, ()):
                self.needs.add(module)
                self._c_types.add(alias.asname or alias.name)
                self._pxd.append(f"from {module} cimport {ast.unparse(alias)}")
            else:
                self._pyx.append(f"from {module} import {ast.unparse(alias)}")

    def _add_class(self, node: ast.ClassDef) -> None:
        bases = f"({ast.unparse(node.bases[0])})" if node.bases else ""
        final = "@cython.final\n" if "final" in _marks(node) else ""
        shared = not _is_leaf(node)
        if shared:
            self._pxd.append(f"{final}cdef class {node.name}{bases}:\n    pass")
        self._pyx.append(f"@cython.no_gc\n{final}cdef class {node.name}{bases}:\n    pass")
        for member in node.body:
            if isinstance(member, ast.AnnAssign):
                (self._pxd if shared else self._pyx).append(f"    cdef {self._visibility(member)}{self._field(member)}")
            elif isinstance(member, ast.FunctionDef):
                self._add_function(member, "    ", shared)

    def _visibility(self, field: ast.AnnAssign) -> str:
        """Python code sees the numbers and objects whose names are not private."""
        declared = self._type(field.annotation)
        simple = declared in _MACHINE_TYPES | _PYTHON_TYPES | {"bint", "object"}
        if ast.unparse(field.target).startswith("_"):
            return ""
        return "public " if simple else "readonly " if declared in self._classes else ""

    def _add_function(self, node: ast.FunctionDef, margin: str, shared: bool = True) -> None:
        marks = _marks(node)
        result = self._type(node.returns)
        signature = f"{node.name}({self._parameters(node.args)})"
        unchecked = "" if result in _PYTHON_TYPES | {"object"} else " noexcept"
        body = self._body(node)
        if "inline" in marks:
            definition = indent(f"cdef inline {result} {signature}{unchecked}:\n{body}", margin)
            (self._pxd if shared else self._pyx).append(definition)
            return
        if "cfunc" in marks:
            head = f"cdef {result} {signature}{unchecked}"
        elif "ccall" in marks:
            head = f"cpdef {'object' if result == 'void' else result} {signature}"
        else:
            decorators = "".join(f"@{ast.unparse(decorator)}\n" for decorator in node.decorator_list)
            self._pyx.append(indent(f"{decorators}def {signature}:\n{body}", margin))
            return
        if shared:
            self._pxd.append(margin + head.replace(signature, f"{node.name}({self._parameters(node.args, '*')})"))
        self._pyx.append(indent(f"{head}:\n{body}", margin))

    def _parameters(self, arguments: ast.arguments, default_as: str = "") -> str:
        def declare(argument: ast.arg, default: ast.expr | None) -> str:
            declared = self._type(argument.annotation)
            text = argument.arg if declared in ("void", "object") else f"{declared} {argument.arg}"
            return text if default is None else f"{text}={default_as or ast.unparse(default)}"

        defaults = [None] * (len(arguments.args) - len(arguments.defaults)) + arguments.defaults
        parts = list(map(declare, arguments.args, defaults))
        if arguments.vararg or arguments.kwonlyargs:
            parts.append("*" + (arguments.vararg.arg if arguments.vararg else ""))
        return ", ".join(parts + list(map(declare, arguments.kwonlyargs, arguments.kw_defaults)))

    def _body(self, node: ast.FunctionDef) -> str:
        self._locals = {}
        statements = [ast.unparse(self.visit(statement)) for statement in node.body if not _is_docstring(statement)]
        declarations = [f"cdef {declared} {name}" for name, declared in self._locals.items()]
        return indent("\n".join(declarations + statements) or "pass", "    ")

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.stmt:
        if isinstance(node.target, ast.Name):
            self._locals[node.target.id] = self._type(node.annotation)
        return ast.Assign([node.target], self.visit(node.value), lineno=0) if node.value else ast.Pass()

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        if ast.unparse(node.func) == "cython.cast":
            return ast.Name(f"(<{self._type(node.args[0])}>({ast.unparse(node.args[1])}))")
        if ast.unparse(node.func) == "cython.address":
            return ast.Name(f"(&{ast.unparse(node.args[0])})")
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return ast.Name("NULL") if ast.unparse(node) == "cython.NULL" else self.generic_visit(node)

    def _field(self, node: ast.AnnAssign) -> str:
        return f"{self._type(node.annotation)} {ast.unparse(node.target)}"

    def _type(self, annotation: ast.expr | None) -> str:
        """The Cython type of an annotation; whatever is not known to be more is a Python object."""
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
                return f"{self._type(item)}*"
            case ast.Subscript(ast.Name("Vec"), item):
                return f"Vec[{self._type(item)}]"
            case ast.Name(name) if name in self._c_types:
                return name
        return "object"
