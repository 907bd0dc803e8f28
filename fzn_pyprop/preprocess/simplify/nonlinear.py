"""The constraints that are not rows. Repeats among them are dropped, and what repeats define is merged."""

from typing import Any, Final

import cython

from fzn_pyprop.model.checker import variables_of
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import SetVar, Var
from fzn_pyprop.native import Ptr, Struct, Vec, check_signals, i32, u64
from fzn_pyprop.preprocess.simplify.context import NONE, Digests, PresolveContext, mix

_RESULT_PLACES = {
    **dict.fromkeys(("array_int_maximum", "array_int_minimum"), 0),
    **dict.fromkeys(("int_abs", "set_card"), 1),
    **dict.fromkeys(("int_times", "int_div", "int_mod", "int_pow", "int_pow_fixed", "int_max", "int_min"), 2),
    **dict.fromkeys(("array_int_element", "array_bool_element", "array_var_int_element", "array_var_bool_element"), 2),
}
"""The argument for which the others leave at most one value."""

_LONG: Final[i32] = 16
"""Many constraints may share an array of this length, so it is read once, and without regard to merged variables."""


class Fingerprint(Struct):
    digest: u64
    """Of all but the inputs and the result."""
    first_input: i32
    past_inputs: i32
    source: i32
    result: i32
    """The variable that the rest determines, if any."""
    result_place: i32
    """NONE when the result is the control."""


@cython.final
@cython.cclass
class NonlinearConstraints:
    """Making it pins the constraints' variables. Float constraints have no entry, and so stay as they are."""

    _context: PresolveContext
    entries: Vec[Fingerprint]
    inputs: Vec[i32]
    unlisted: Vec[i32]
    """The variables in sets, in long arrays and in float constraints, which are not among the inputs."""
    _long_arrays: dict[int, int]
    _pinned_sets: set[Any]

    def __init__(self, context: PresolveContext, places: list[int]) -> None:
        self._context = context
        self._long_arrays, self._pinned_sets = {}, set()
        has_floats: bool = context.model.has_floats
        for place in places:
            check_signals()
            if has_floats and KINDS[context.constraints[place].kind].has_floats:
                for var in variables_of(context.constraints[place]):
                    self._pin(var)
            else:
                self._enter(place)

    @cython.ccall
    def _enter(self, source: i32) -> None:
        constraint = self._context.constraints[source]
        args: tuple[Any, ...] = constraint.args
        entry = Fingerprint(mix(1, hash(constraint.kind)), self.inputs.size, 0, source, NONE, NONE)
        control = constraint.control
        if type(control) is Var and not constraint.half:
            entry.result = control.index
        else:
            entry.digest = self._read(entry.digest, control)
            place: i32 = _RESULT_PLACES.get(constraint.kind, NONE)
            if place != NONE and control == 1 and type(args[place]) is Var:
                entry.result, entry.result_place = args[place].index, place
        for place in range(len(args)):
            if place != entry.result_place:
                entry.digest = self._read(entry.digest, args[place])
        if entry.result != NONE:
            self._context.is_pinned[entry.result] = True
        entry.past_inputs = self.inputs.size
        self.entries.push(entry)

    @cython.ccall
    def _read(self, digest: u64, argument: Any) -> u64:
        if type(argument) is Var:
            self.inputs.push(argument.index)
            self._context.is_pinned[self.inputs.last()] = True
            return mix(digest, 1)
        if type(argument) is int:
            return mix(digest, hash(argument))
        if type(argument) is not tuple:
            self._pin(argument)
            return mix(digest, hash(argument))
        array: tuple[Any, ...] = argument
        if len(array) < _LONG:
            for element in array:
                digest = self._read(digest, element)
            return digest
        if id(array) not in self._long_arrays:
            self._long_arrays[id(array)] = hash(array) % 2**63
            for element in array:
                if type(element) is not int:
                    self._pin(element)
        return mix(digest, self._long_arrays[id(array)])

    @cython.ccall
    def _pin(self, term: Any) -> None:
        if type(term) is Var:
            index: i32 = term.index
            self._context.is_pinned[index] = True
            self.unlisted.push(index)
        elif type(term) is SetVar and term not in self._pinned_sets:
            self._pinned_sets.add(term)
            for member in term.members.values():
                self._pin(member)

    def merge_duplicates(self) -> None:
        context = self._context
        seen = Digests(self.entries.size)
        context.work += self.entries.size
        for index in range(self.entries.size):
            entry = self.entries.at(index)
            if entry.source == NONE:
                continue
            digest: u64 = entry.digest
            for place in range(entry.first_input, entry.past_inputs):
                link = context.classes.find(self.inputs[place])
                digest = mix(mix(digest, link.root * link.sign), link.offset)
            first = self.entries.at(seen.first(digest, index))
            if first == entry or not self._repeats(entry, first):
                continue
            if entry.result == NONE:
                context.inherit(first.source, entry.source)
            if entry.result == NONE or context.relate(entry.result, first.result, 1, 0, entry.source, first.source):
                context.constraints[entry.source] = None
                entry.source = NONE

    @cython.cfunc
    def _repeats(self, entry: Ptr[Fingerprint], first: Ptr[Fingerprint]) -> bool:
        if entry.result_place != first.result_place or (entry.result == NONE) != (first.result == NONE):
            return False
        mine, theirs = self._context.constraints[entry.source], self._context.constraints[first.source]
        if mine.kind != theirs.kind or mine.half != theirs.half or mine.strength != theirs.strength:
            return False
        if entry.result == NONE and not self._is_same(mine.control, theirs.control):
            return False
        return self._are_same(mine.args, theirs.args, entry.result_place)

    @cython.cfunc
    def _are_same(self, mine: tuple[Any, ...], theirs: tuple[Any, ...], skipped: i32) -> bool:
        if len(mine) != len(theirs):
            return False
        place: i32 = 0
        while place < len(mine) and (place == skipped or self._is_same(mine[place], theirs[place])):
            place += 1
        return place == len(mine)

    @cython.cfunc
    def _is_same(self, mine: Any, theirs: Any) -> bool:
        if mine is theirs or type(mine) is not type(theirs):
            return mine is theirs
        if type(mine) is tuple:
            return self._are_same(mine, theirs, NONE)
        if type(mine) is not Var:
            return bool(mine == theirs)
        x, y = self._context.classes.find(mine.index), self._context.classes.find(theirs.index)
        return x.root == y.root and x.sign == y.sign and x.offset == y.offset
