"""The definition of text FlatZinc, and the wording of its syntax errors. Slow, so only errors and tests need it."""

import re
import sys
from collections.abc import Callable
from typing import Any

import pyparsing as pp

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc import items
from fzn_pyprop.flatzinc.limits import MAX_INTEGER, MAX_NESTING, float_out_of_range, out_of_range, shorten

_FRAMES_PER_BRACKET = 40
_BLANKS = re.compile(r"(?:[ \t-\r]+|%[^\n\r\0]*)*+")
_TOKEN = re.compile(r"[-+]?\w+|::|\.\.|.", re.DOTALL)
_WORD_END = "(?![A-Za-z0-9_])"


class _Refused(Exception):
    """Raised past pyparsing, with the cause and its position, for a token that is well formed but not allowed."""


def _token(pattern: str, name: str) -> pp.ParserElement:
    return pp.Regex(pattern).set_name(name)


def _word(word: str) -> pp.ParserElement:
    return _token(word + _WORD_END, f"'{word}'")


def _mark(mark: str) -> pp.ParserElement:
    return pp.Suppress(mark).set_name(f"'{mark}'")


def _made(parts: pp.ParserElement, make: Callable[..., Any]) -> pp.ParserElement:
    """`parts`, giving the one value that `make` builds from theirs."""

    def action(_text: str, _at: int, found: pp.ParseResults) -> list[Any]:
        return [_Boxed(make(*map(_unboxed, found)))]

    return parts.copy().add_parse_action(action)


class _Boxed:
    """Hides a value from pyparsing, which would flatten a list and drop a None."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unboxed(token: Any) -> Any:
    return token.value if isinstance(token, _Boxed) else token


def _optional(part: pp.ParserElement) -> pp.ParserElement:
    return pp.Opt(part, default=_Boxed(None))


def _listed(opener: str, element: pp.ParserElement, closer: str) -> pp.ParserElement:
    """Elements between brackets. A comma may follow the last."""
    more = _mark(",") + ~_mark(closer) - element
    end = _token(rf"\{closer}", f"',' or '{closer}'").suppress()
    elements = pp.Opt(~_mark(closer) - element - pp.ZeroOrMore(more) - pp.Opt(_mark(",")))
    return _made(_mark(opener) - elements - end, lambda *found: list(found))


def _integer(_text: str, at: int, found: pp.ParseResults) -> int:
    written = found[0].lstrip("+-")
    radix = {"0x": 16, "0o": 8}.get(written[:2], 10)
    digits = (written if radix == 10 else written[2:]).lstrip("0") or "0"
    if len(digits) > 30 or int(digits, radix) > MAX_INTEGER:
        raise _Refused(out_of_range(found[0]), at)
    return -int(digits, radix) if found[0][0] == "-" else int(digits, radix)


def _float(_text: str, at: int, found: pp.ParseResults) -> float:
    value = float(found[0])
    if abs(value) == items.INFINITY and not found[0].endswith("infinity"):
        raise _Refused(float_out_of_range(found[0]), at)
    return value


def _named(name: str, suffix: Any) -> items.Expression:
    if suffix is None:
        return name
    return items.Call(name, suffix) if isinstance(suffix, list) else items.Access(name, suffix)


def _type(index_sets: list[items.Expression] | None, var: str | None, *words: Any) -> items.Type:
    *prefix, last = words
    if last == "float" or isinstance(last, items.FloatSet):
        base = "float set" if prefix else "float"
    else:
        base = "set" if prefix else "bool" if last == "bool" else "int"
    return items.Type(base, bool(var), None if isinstance(last, str) else last, index_sets or [])


def _item_grammar() -> pp.ParserElement:
    """One item. After `-` there is no going back, so that an error is reported where it is."""
    name = _token(r"[A-Za-z_][A-Za-z0-9_]*|'(?:[^'\\\n\0]|\\[^\n\0])*+'", "a name")
    text = _made(_token(r'"(?:[^"\\\n\0]|\\[^\n\0])*+"', "a string"), lambda quoted: items.Text(quoted[1:-1]))
    boolean = _made(_word("true") | _word("false"), lambda word: word == "true")
    integer = _token("[-+]?(?:0x[0-9a-fA-F]+|0o[0-7]+|[0-9]+)", "an integer").add_parse_action(_integer)
    real = _token(rf"[-+]?(?:[0-9]+(?:\.[0-9]+(?:[eE][-+]?[0-9]+)?|[eE][-+]?[0-9]+)|infinity{_WORD_END})", "a float")
    number = (real.add_parse_action(_float) | integer).set_name("a number")
    members = _made(_listed("{", number, "}"), items.set_literal)
    set_literal = (members | _made(number - _mark("..") - number, items.range_literal)).set_name("a set")

    expression = pp.Forward()
    arguments = _listed("(", expression, ")")
    number_or_range = _made(
        number + _optional(_mark("..") - number),
        lambda low, high: low if high is None else items.range_literal(low, high),
    )
    named = _made(name + _optional(arguments | _mark("[") - integer - _mark("]")), _named)
    array = _listed("[", expression, "]")
    expression <<= (array | members | text | number_or_range | boolean | named).set_name("a value or a name")
    annotations = _made(pp.ZeroOrMore(_mark("::") - expression), lambda *found: list(found))

    index_set = (_word("int") | set_literal).set_name("an index set")
    index_sets = pp.FollowedBy(_mark("[") - index_set) - _listed("[", index_set, "]")
    array_of = _word("array").suppress() - index_sets - _word("of").suppress()
    numbers = (_word("int") | _word("float") | set_literal).set_name("a type")
    base = (_word("bool") | _word("set") - _word("of") - numbers | numbers).set_name("a type")
    typed = _made(_optional(array_of) + _optional(_word("var")) + base, _type)

    goal = _word("satisfy") + _optional(pp.NoMatch()) | (_word("minimize") | _word("maximize")) - expression
    goal.set_name("'satisfy', 'minimize' or 'maximize'")
    predicate = _word("predicate") - name - _listed("(", typed - _mark(":") - name, ")")
    constraint = _word("constraint").suppress() - name - arguments - annotations
    solve = _word("solve").suppress() - annotations - goal
    declaration = typed - _mark(":") - name - annotations - _optional(_mark("=") - expression)
    item = (
        _made(predicate, lambda *_: None)
        | _made(constraint, lambda *parts: items.ConstraintItem(parts[0], parts[1], parts[2], 0))
        | _made(solve, lambda notes, method, objective: items.SolveItem(method, objective, notes, 0))
        | _made(
            declaration, lambda declared, called, notes, value: items.Declaration(declared, called, notes, value, 0)
        )
    ).set_name("a declaration, 'constraint' or 'solve'")
    return (item - _mark(";")).parse_with_tabs()


_ITEM = _item_grammar()
_ITEM.ignore(pp.Regex(r"(?:[ \t-\r]+|%[^\n\r\0]*)++").leave_whitespace())


def parse_items(text: str, first_line: int = 1) -> list[Any]:
    """The items of `text` other than predicates."""

    def line_at(position: int) -> int:
        return first_line + text.count("\n", 0, position)

    found = []
    frames = sys.getrecursionlimit()
    sys.setrecursionlimit(frames + _FRAMES_PER_BRACKET * MAX_NESTING)
    try:
        start = _skip_blanks(text, 0)
        while start < len(text):
            _, (boxed,), length = pp.Located(_ITEM).parse_with_tabs().parse_string(text[start:])
            if boxed.value is not None:
                boxed.value.line = line_at(start)
                found.append(boxed.value)
            start = _skip_blanks(text, start + length)
    except _Refused as refusal:
        raise InputError(refusal.args[0], line_at(start + refusal.args[1])) from None
    except pp.ParseBaseException as error:
        position = _skip_blanks(text, start + error.loc)
        raise InputError(_cause(error.msg, text, position), line_at(min(position, len(text.rstrip())))) from None
    finally:
        sys.setrecursionlimit(frames)
    return found


def _skip_blanks(text: str, position: int) -> int:
    blanks = _BLANKS.match(text, position)
    return blanks.end() if blanks else position


def _cause(expectation: str, text: str, position: int) -> str:
    expected = expectation.removeprefix("Expected ")
    token = _TOKEN.match(text, position)
    if token is None:
        return f"syntax error: expected {expected}, but the file ends here: is it cut off?"
    if token[0] == '"' and '"' not in text[position + 1 :].partition("\n")[0]:
        return "syntax error: a string is not closed"
    return f"syntax error: expected {expected}, found '{shorten(token[0])}'"
