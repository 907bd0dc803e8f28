"""From a message about a FlatZinc file to one about the model that it was made from."""

import os
import re
from functools import cached_property

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import ConstraintItem
from fzn_pyprop.flatzinc.origins import INTRODUCED, Origins, Place

_NAME = re.compile(rf"('?)({INTRODUCED.pattern})\1")
_LINE = re.compile(r"\bline (\d+): ")
_DRIVERS_FILE = re.compile(r"mznfile\w+\.|tmp[0-9A-F]{1,4}\.tmp\.")
"""The second is its name on Windows."""
_SIGNS_OF_A_COMPILER = (b"X_INTRODUCED_", b"mzn_path", b"mzn_constraint_name", b"mzn_expression_name")


class Rewording:
    """`file` is the name under which the user knows the source, if any. `is_hidden` says that the user never sees it,
    so that its lines mean nothing; the file that MiniZinc's driver writes is taken to be so.
    """

    def __init__(self, source: bytes, file: str = "", is_hidden: bool = False) -> None:
        self._source = source
        self._is_hidden = is_hidden or bool(_DRIVERS_FILE.match(os.path.basename(file)))
        self._is_compiled = self._is_hidden or any(sign in source for sign in _SIGNS_OF_A_COMPILER)
        lacks_paths = bool(file) and self._is_compiled and b"mzn_path" not in source
        self._advice = " (MiniZinc's --keep-paths would tell where in the model)" * lacks_paths

    def error(self, error: InputError) -> InputError:
        if not self._is_compiled or error.file:
            return error
        item = self._origins.item_at(error.line)
        if error.line and item is None:  # The text itself is at fault, or holds several items to a line.
            return InputError(error.cause) if self._is_hidden else error
        cause, place = self._with_names(error.cause), self._origins.place(item)
        if isinstance(item, ConstraintItem) and (constraint := self._origins.constraint(item)):
            cause += f"; in {constraint}"
        if self._is_hidden and place:
            return InputError(cause, place.line, place.file)
        cause += _at(place, cause) + self._advice * (item is not None)
        return InputError(cause, 0 if self._is_hidden else error.line)

    def message(self, text: str) -> str:
        """A warning, or the account of a broken constraint, which starts `line N: `."""
        if not self._is_compiled:
            return text
        advice = self._advice * bool(_LINE.search(text) or self._lacks_a_name(text))
        return self._with_names(_LINE.sub(self._place_of_line, text, count=1)) + advice

    @cached_property
    def _origins(self) -> Origins:
        return Origins(self._source)

    def _with_names(self, text: str) -> str:
        def reworded(match: re.Match[str]) -> str:
            words = self._origins.variable(match[2])
            if " " not in words:
                return match[1] + words + match[1]
            if match.string.endswith("variable ", 0, match.start()) and words.startswith("a variable "):
                return words.removeprefix("a variable ")
            return f"({words})" if match[1] else words

        return _NAME.sub(reworded, text)

    def _lacks_a_name(self, text: str) -> bool:
        return any(" " in (words := self._origins.variable(name)) or words == name for name in INTRODUCED.findall(text))

    def _place_of_line(self, match: re.Match[str]) -> str:
        item = self._origins.item_at(int(match[1]))
        words = ""
        if isinstance(item, ConstraintItem):
            constraint, place = self._origins.constraint(item), _at(self._origins.place(item), "")
            words = f"in {constraint or 'the constraint'}{place}: " if constraint or place else ""
        return words if self._is_hidden else match[0] + words


def _at(place: Place | None, said: str) -> str:
    return f", at {place}" if place and str(place) not in said else ""
