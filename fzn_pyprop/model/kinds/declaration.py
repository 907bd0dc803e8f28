"""The vocabulary in which a kind of constraint is declared."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Term, Var

Meaning = Callable[..., bool]
Shape = Callable[..., str | None]
Image = Callable[[tuple[Any, ...], Var, Callable[[Term], IntSet]], IntSet | None]
Value = Callable[[tuple[Any, ...], Var, list[Any]], int]


class Definition:
    """How a kind determines a variable. Both functions take the arguments, and a variable that occurs once in them."""

    __slots__ = ("image", "value")

    def __init__(self, image: Image, value: Value) -> None:
        self.image = image
        """Also takes the terms' domains. If the other variables always leave it exactly one integer, gives a set that
        holds every such integer; otherwise None."""
        self.value = value
        """For a variable that has an image. Also takes the arguments' values, with 0 for it, and gives that integer."""


class Param:
    """The type of an argument. `base` is "int", "bool", "set" or "float"; a constant may stand for any variable."""

    __slots__ = ("base", "is_array", "is_var")

    def __init__(self, base: str, is_var: bool, is_array: bool) -> None:
        self.base = base
        self.is_var = is_var
        self.is_array = is_array

    def __repr__(self) -> str:
        return "array of " * self.is_array + "var " * self.is_var + self.base + " of int" * (self.base == "set")


INT, BOOL, SET = (Param(base, False, False) for base in ("int", "bool", "set"))
INTS, BOOLS, SETS = (Param(base, False, True) for base in ("int", "bool", "set"))
VAR_INT, VAR_BOOL, VAR_SET = (Param(base, True, False) for base in ("int", "bool", "set"))
VAR_INTS, VAR_BOOLS, VAR_SETS = (Param(base, True, True) for base in ("int", "bool", "set"))
FLOAT, FLOATS = Param("float", False, False), Param("float", False, True)
VAR_FLOAT, VAR_FLOATS = Param("float", True, False), Param("float", True, True)

DECLARED: dict[str, "Kind"] = {}


class Kind:
    """Decorates the function that is the kind's meaning, and so declares the kind."""

    holds: Meaning
    """Takes each argument's value: an int (0 or 1 for a Boolean, a rank for a float), an IntSet, or a tuple of one."""

    def __init__(
        self,
        name: str,
        *params: Param,
        shape: Shape | None = None,
        swappable: tuple[int, ...] = (),
        unordered: tuple[tuple[int, ...], ...] = (),
        defines: Definition | None = None,
        result: str = "",
        fails: Meaning | None = None,
    ) -> None:
        self.name = name
        self.params = params
        self.shape = shape
        """Takes well-typed arguments, and says what else is wrong with them, if anything."""
        self.swappable = swappable
        """The positions of arguments that may change places."""
        self.unordered = unordered
        """Groups of positions of arrays. The arrays of a group may be permuted, all in the same way."""
        self.defines = defines
        self.variable_places = tuple([place for place, param in enumerate(params) if param.is_var])
        """The positions of the arguments that may hold variables."""
        self.result = result
        """Whether the plain FlatZinc name has the control as a last argument: "always", "optional" or ""."""
        self.has_floats = any(param.base == "float" for param in params)
        self.fails = fails
        """What the false side of a float relation means; within the tolerances, both sides may hold. A float kind
        without it cannot be reified."""

    def __call__(self, holds: Meaning) -> Meaning:
        if self.name in DECLARED:
            raise ValueError(f"the kind {self.name} is declared twice")
        self.holds = holds
        DECLARED[self.name] = self
        return holds


class SameLength:
    """The shape of arrays that go together."""

    def __init__(self, positions: tuple[int, ...]) -> None:
        self.positions = positions

    def __call__(self, *args: Any) -> str | None:
        length = len(args[self.positions[0]])
        for position in self.positions:
            if len(args[position]) != length:
                pair = f"arguments {self.positions[0] + 1} and {position + 1}"
                return f"{pair} differ in length: {length} and {len(args[position])}"
        return None


def same_length(*positions: int) -> Shape:
    return SameLength(positions)


@lru_cache(maxsize=8)
def _as_domains(constants: tuple[int, ...]) -> tuple[IntSet, ...]:
    """Many look-ups share one array."""
    return tuple([IntSet.span(value, value) for value in constants])


def _domains(argument: Any, domain_of: Callable[[Term], IntSet]) -> Any:
    if not isinstance(argument, tuple):
        return domain_of(argument) if isinstance(argument, int | Var) else argument
    if set(map(type, argument)) == {int}:
        return _as_domains(argument)
    return tuple([domain_of(each) if type(each) is Var else _domains(each, domain_of) for each in argument])


def function_of_others(position: int, image: Callable[..., IntSet | None], function: Callable[..., Any]) -> Definition:
    """The argument at `position` is the `function` of the others. `image` takes domains in place of integer terms."""

    def image_of(args: tuple[Any, ...], var: Var, domain_of: Callable[[Term], IntSet]) -> IntSet | None:
        return image(*_domains(args[:position] + args[position + 1 :], domain_of)) if args[position] is var else None

    return Definition(image_of, lambda args, var, values: function(*values[:position], *values[position + 1 :]))


def each_of_the_other(image: Callable[[IntSet], IntSet], function: Callable[[int], int]) -> Definition:
    """Each of two arguments is the same function of the other."""
    return Definition(
        lambda args, var, domain_of: image(domain_of(args[args[0] is var])),
        lambda args, var, values: function(values[args[0] is var]),
    )
