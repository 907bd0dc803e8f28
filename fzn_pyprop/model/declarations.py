"""Turns declarations into variables, domains, constants and outputs."""

from typing import Any

import cython

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import Call, Declaration, Expression, SetLiteral, Type
from fzn_pyprop.flatzinc.limits import shorten
from fzn_pyprop.model.intset import BOOLEAN, INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint, Output, SetVar, Var
from fzn_pyprop.model.scope import ARRAY, BASE_BITS, BASES, BOOL, FLOAT, FLOAT_SET, SET, VAR, Scope
from fzn_pyprop.native import check_signals, i32, i64

_allocate = object.__new__

MAX_UNIVERSE = 1_000_000
_MOST_NAMED_MEMBERS = 10_000
"""A name for each would be a quarter of the memory that reading a wider set takes."""
MAX_IMPLIED_VARIABLES = 10_000_000
"""Of those that have no declaration of their own: the members of sets, and the elements of arrays without a value."""


@cython.final
@cython.cclass
class Declarations:
    _model: Any
    _variables: list[Any]
    _domains: list[Any]
    _scope: Scope
    _implied: i64
    _floats: Any
    """A FloatDomains, from the first float on."""
    _universe: tuple[Any, list[int]]
    """The ranges and the elements of the latest set, which the next one mostly shares."""
    _open_sets: dict[Any, tuple[int, bool]]
    """Those declared without a universe, each with its line and whether it is introduced. They have no members yet."""

    def __init__(self, model: Any, scope: Scope) -> None:
        self._model = model
        self._variables, self._domains = model.variables, model.domains
        self._scope = scope
        self._open_sets = {}
        self._universe = ((), [])

    @cython.ccall
    def add(self, item: Declaration) -> None:
        declared: Type = item.type
        code: i32 = BASES[declared.base] if declared.base else self._scope.element_base(item.value)
        if declared.is_var and declared.base == "float set":
            raise InputError(f"'{shorten(item.name)}' is a variable set of floats, which FlatZinc does not have")
        code |= (VAR if declared.is_var else 0) | (ARRAY if declared.index_sets else 0)
        value = self._float_value(item, code) if code & BASE_BITS >= FLOAT else self._discrete_value(item, code)
        self._scope.define(item.name, value, code)
        for note in item.annotations:
            if note == "output_var" or (type(note) is Call and note.name == "output_array"):
                self._model.outputs.append(_output(item.name, value, code, note))
                if code & BASE_BITS == FLOAT:
                    self._float_domains().add_output(self._model.outputs[-1])
                break

    @cython.cfunc
    def add_plain(self, name: str, number: i64, domain: Any, is_bool: bool, introduced: bool, is_output: bool) -> Any:
        """An integer or Boolean variable without a value, whose name is free and has this number in the scope."""
        var = self._add_var(name, domain, is_bool, introduced)
        if is_output:
            self._model.outputs.append(Output(name, (var,), is_bool, None))
        return self._scope.bind(name, number, var, VAR | BOOL if is_bool else VAR)

    @cython.cfunc
    def _add_var(self, name: str, domain: Any, is_bool: bool, introduced: bool) -> Any:
        """As `Model.add_var`, without the two interpreted calls."""
        var = _allocate(Var)
        var.index, var.name, var.is_float = len(self._variables), name, False
        var.is_bool, var.introduced = is_bool, introduced
        self._variables.append(var)
        self._domains.append(domain)
        return var

    @cython.cfunc
    def _discrete_value(self, item: Declaration, code: i32) -> Any:
        declared: Type = item.type
        domain = self._scope.resolve(declared.domain)
        written: SetLiteral = cython.cast(SetLiteral, declared.domain)
        is_endless: bool = domain is not None and (written.lacks_low or written.lacks_high)
        is_endless = is_endless and declared.is_var and code & BASE_BITS != SET
        if is_endless:
            domain = None
        value = self._create(item, code, domain) if item.value is None else self._assign(item, code, domain)
        if is_endless:
            self._bound_one_end(value if code & ARRAY else (value,), written, item.line)
        return value

    @cython.cfunc
    def _float_value(self, item: Declaration, code: i32) -> Any:
        if item.value is None:
            return self._create(item, code, item.type.domain)
        value = self._assign(item, code, None)
        if code & BASE_BITS == FLOAT and (item.type.domain is not None or code == VAR | FLOAT):
            for term in value if code & ARRAY else (value,):
                check_signals()
                self._float_domains().restrict(item.name, term, item.type.domain, item.line)
        return value

    @cython.cfunc
    def _float_domains(self) -> Any:
        if self._floats is None:
            from fzn_pyprop.model.float_domains import FloatDomains

            self._floats = FloatDomains(self._model)
        return self._floats

    def close_sets(self) -> bool:
        """Gives each `var set of int` the universe that the constraints imply. False if there is no such set."""
        if not self._open_sets:
            return False
        from fzn_pyprop.model.universes import infer_universes

        for variable, universe in infer_universes(self._model, list(self._open_sets), MAX_UNIVERSE).items():
            line, introduced = self._open_sets[variable]
            try:
                if universe.size > MAX_UNIVERSE and INT_MAX in (-universe.min, universe.max):
                    raise InputError(
                        f"the set variable '{shorten(variable.name)}' needs a finite universe, as in "
                        "`var set of 1..9`: no constraint keeps it within other sets that have one"
                    )
                self._count_implied(_universe_size(variable.name, universe))
            except InputError as error:
                raise InputError(error.cause, line) from None
            self._model.add_members(variable, universe, introduced)
        return True

    @cython.cfunc
    def _create(self, item: Declaration, code: i32, domain: Any) -> Any:
        if not code & VAR:
            raise InputError(f"the parameter '{shorten(item.name)}' has no value")
        introduced: bool = "var_is_introduced" in item.annotations or "is_defined_var" in item.annotations
        if code & BASE_BITS == SET and domain is not None:
            self._count_implied(_universe_size(item.name, domain) * (_length(item) if code & ARRAY else 1))
        if not code & ARRAY:
            return self._new_variable(item.name, code, domain, introduced, item.line)
        self._count_implied(_length(item))
        elements = []
        for index in range(1, _length(item) + 1):
            check_signals()
            elements.append(self._new_variable(f"{item.name}[{index}]", code, domain, introduced, item.line))
        return tuple(elements)

    @cython.cfunc
    def _new_variable(self, name: str, code: i32, domain: Any, introduced: bool, line: i64) -> Any:
        if code & BASE_BITS == SET:
            variable = self._model.add_set(name, IntSet(), introduced)
            if domain is None:
                self._open_sets[variable] = (line, introduced)
                return variable
            members: dict[int, Any] = variable.members
            boolean = BOOLEAN
            shared_name = f"a member of {name}" if domain.size > _MOST_NAMED_MEMBERS else None
            if domain.ranges != self._universe[0]:
                self._universe = (domain.ranges, list(domain))
            for element in self._universe[1]:
                members[element] = self._add_var(shared_name or f"{element} in {name}", boolean, True, introduced)
            return variable
        if code & BASE_BITS == FLOAT:
            return self._float_domains().add_variable(name, domain, introduced, line)
        is_bool: bool = code & BASE_BITS == BOOL
        return self._add_var(name, BOOLEAN if is_bool else domain, is_bool, introduced)

    def _bound_one_end(self, terms: Any, written: SetLiteral, line: int) -> None:
        """By constraints, as MiniZinc writes it, since a domain would bound the other end too."""
        low, high = written.ranges[0]
        for term in () if written.lacks_low and written.lacks_high else terms:
            check_signals()
            pair = (term, high) if written.lacks_low else (low, term)
            self._model.constraints.append(Constraint("int_le", pair, line=line))

    def _count_implied(self, count: int) -> None:
        if self._implied + count > MAX_IMPLIED_VARIABLES:
            raise InputError(f"set variables and arrays without a value need over {MAX_IMPLIED_VARIABLES:,} variables")
        self._implied += count

    @cython.cfunc
    def _assign(self, item: Declaration, code: i32, domain: Any) -> Any:
        value = self._scope.convert(item.value, code)
        if value is None:
            self._scope.require(item.value, code, f"the value of '{shorten(item.name)}'")
        if code & ARRAY and item.type.index_sets != ["int"] and len(value) != _length(item):
            raise InputError(f"'{shorten(item.name)}' is declared with {_length(item)} elements but given {len(value)}")
        if domain is not None:
            possible: bool = True
            for term in value if code & ARRAY else (value,):
                check_signals()
                possible &= self._restrict(term, domain)
            if not possible:
                self._model.constraints.append(Constraint("bool_clause", ((), ()), line=item.line))
        return value

    def _restrict(self, term: Any, domain: IntSet) -> bool:
        """False for a constant that the domain rules out."""
        domains = self._model.domains
        if type(term) is Var:
            if domains[term.index] is not domain:
                domains[term.index] = domain if domains[term.index] is None else domains[term.index] & domain
        elif type(term) is SetVar:
            if term in self._open_sets:
                self._model.constraints.append(Constraint("set_subset", (term, domain)))
            for element, member in term.members.items():
                if element not in domain:
                    self._restrict(member, IntSet.span(0, 0))
        else:
            return bool(term & domain == term if type(term) is IntSet else term in domain)
        return True


def _universe_size(name: str, universe: IntSet) -> int:
    if universe.size > MAX_UNIVERSE:
        raise InputError(f"the set variable '{shorten(name)}' has more than {MAX_UNIVERSE:,} possible elements")
    return universe.size


def _bounds(index_set: Expression) -> tuple[int, int] | None:
    """None for what is not a range."""
    if type(index_set) is not SetLiteral or len(index_set.ranges) > 1:
        return None
    return index_set.ranges[0] if index_set.ranges else (1, 0)


def _length(item: Declaration) -> int:
    bounds = _bounds(item.type.index_sets[0])
    if len(item.type.index_sets) > 1 or bounds is None or (bounds[0] != 1 and bounds[0] <= bounds[1]):
        raise InputError(f"the array '{shorten(item.name)}' must have one index set, of the form 1..n")
    return max(bounds[1] - bounds[0] + 1, 0)


def _output(name: str, value: Any, code: i32, note: Expression) -> Output:
    if code & BASE_BITS == FLOAT_SET:
        raise InputError(f"'{shorten(name)}' is a set of floats, which cannot be an output")
    is_bool: bool = code & BASE_BITS == BOOL
    is_float: bool = code & BASE_BITS == FLOAT
    if (note == "output_var") == bool(code & ARRAY):
        raise InputError(f"'{shorten(name)}' needs {'output_array' if code & ARRAY else 'output_var'} to be printed")
    if not code & ARRAY:
        return Output(name, (value,), is_bool, None, is_float)
    written = note.args[0] if len(note.args) == 1 and type(note.args[0]) is list else []
    index_sets = [bounds for bounds in map(_bounds, written) if bounds]
    if not written or len(index_sets) < len(written):
        raise InputError("output_array takes one array of ranges")
    size: Any = 1
    for low, high in index_sets:
        size = min(size * max(high - low + 1, 0), len(value) + 1)
    if size != len(value):
        raise InputError(f"the index sets in output_array do not fit the {len(value)} elements of '{shorten(name)}'")
    return Output(name, value, is_bool, index_sets, is_float)
