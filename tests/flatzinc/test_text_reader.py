"""The scanner against the grammar, and the wording of syntax errors."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.grammar import parse_items
from fzn_pyprop.flatzinc.limits import MAX_INTEGER, MAX_NESTING
from fzn_pyprop.flatzinc.reader import read_items
from tests.support.drawing import seeds


def plain(value):
    """Items as nested lists that can be compared. Leaves keep their types, since True == 1 == 1.0."""
    if isinstance(value, list | tuple):
        return [plain(element) for element in value]
    if value is None or isinstance(value, int | float | str):
        return repr(value)
    fields = [field for field in dir(value) if not field.startswith("_")]
    return [type(value).__name__, *[plain(getattr(value, field)) for field in fields]]


def scan(text):
    return list(read_items(text.encode()))


def outcome(read, text):
    try:
        return plain(read(text))
    except InputError as error:
        return str(error)


def sequence(*parts):
    """A strategy for lists of tokens. A part is such a strategy, or one token."""
    strategies = [st.just([part]) if isinstance(part, str) else part for part in parts]
    return st.tuples(*strategies).map(lambda lists: [token for tokens in lists for token in tokens])


def token(*choices):
    return st.sampled_from(choices).map(lambda choice: [choice])


def optional(part):
    return st.just([]) | part


def listed(opener, element, closer):
    more = st.lists(sequence(",", element), max_size=3).map(lambda lists: [token for one in lists for token in one])
    return sequence(opener, optional(sequence(element, more, optional(token(",")))), closer)


NAME = token("x", "_y1", "X_INTRODUCED_7_", "e5", "int_le", "variable", "trueish", "int", "'a é'", r"'\''")
INTEGER = st.builds(
    lambda value, form: [format(value, form)],
    st.integers(-MAX_INTEGER, MAX_INTEGER),
    token("d", "+d", "03d", "#x", "#o").map("".join),
)
NUMBER = INTEGER | token("1", "2", "3", "1.5", "-2e3", "0.1E-2", "infinity", "-infinity")
SET = sequence(NUMBER, "..", NUMBER) | listed("{", NUMBER, "}")
EXPRESSION = st.recursive(
    NAME | NUMBER | SET | token("true", "false", '""', '"é%;\\"\t"') | sequence(NAME, "[", INTEGER, "]"),
    lambda inner: listed("[", inner, "]") | sequence(NAME, listed("(", inner, ")")),
    max_leaves=5,
)
NOTES = optional(sequence("::", EXPRESSION, optional(sequence("::", NAME))))
INDEX_SET = token("int") | SET
TYPE = sequence(
    optional(sequence("array", "[", INDEX_SET, optional(sequence(",", INDEX_SET)), "]", "of")),
    optional(token("var")),
    token("bool") | sequence(optional(sequence("set", "of")), token("int", "float") | SET),
)
ITEM = st.one_of(
    sequence(TYPE, ":", NAME, NOTES, optional(sequence("=", EXPRESSION)), ";"),
    sequence("constraint", NAME, listed("(", EXPRESSION, ")"), NOTES, ";"),
    sequence("solve", NOTES, token("satisfy") | sequence(token("minimize", "maximize"), EXPRESSION), ";"),
    sequence("predicate", NAME, listed("(", sequence(TYPE, ":", NAME), ")"), ";"),
)
BLANKS = st.lists(st.sampled_from([" ", "\n", "\r\n", "\t", "\f", ' % é;"\n']), min_size=1, max_size=4)
DAMAGE = st.sampled_from([*"[](){},;:.=\"'%\\-+ex09é\0", "", "::", "..", "0x", "0o8", "var", "of", str(2**63)])


def spaced(tokens, blanks):
    return "".join(token + blanks[place % len(blanks)] for place, token in enumerate(tokens))


@settings(max_examples=100, deadline=None, derandomize=True)
@given(sequence(ITEM, ITEM), BLANKS)
def test_scanner_gives_the_items_of_the_grammar(tokens, blanks):
    text = spaced(tokens, blanks)
    assert plain(scan(text)) == plain(parse_items(text))


@settings(max_examples=len(seeds(150)), deadline=None, derandomize=True)
@given(ITEM, BLANKS | st.just(["", " "]), st.integers(0, 999), st.sampled_from([0, 1, 2, 999]), DAMAGE)
def test_scanner_and_grammar_agree_on_damaged_text(tokens, blanks, place, removed, inserted):
    text = spaced(tokens, blanks)
    place %= len(text)
    text = "int: n = 1;" + text[:place] + inserted + text[place + removed :]
    assert outcome(scan, text) == outcome(parse_items, text)


def test_numbers_have_their_values():
    (item,) = scan("constraint c(0x1F, -0o17, +007, 9223372036854775807, -9223372036854775807, 1e2, 1..infinity);")
    assert item.args[:6] == [31, -15, 7, MAX_INTEGER, -MAX_INTEGER, 100.0]
    assert item.args[6].ranges == ((1, MAX_INTEGER),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("var 1..3: x\nvar 1..2: y;", "line 2: syntax error: expected ';', found 'var'"),
        ("\n\nconstraint c([1,\n2 3]);", "line 4: syntax error: expected ',' or ']', found '3'"),
        ("constraint c([1,\n\n", "line 1: syntax error: expected a value or a name, but the file ends here"),
        ("var integer: x;", "line 1: syntax error: expected a type, found 'integer'"),
        ("solve minimise x;", "line 1: syntax error: expected 'satisfy', 'minimize' or 'maximize', found 'minimise'"),
        ('solve :: f("a\n) satisfy;', "line 1: syntax error: a string is not closed"),
        ("int: n =\n9223372036854775808;", "line 2: the number 9223372036854775808 does not fit in 64 bits"),
        ("int: n = -9223372036854775808;", "line 1: the number -9223372036854775808 does not fit in 64 bits"),
        ("int: n = " + "9" * 9000 + ";", "line 1: the number 99999"),
        ("int: n = 1;\0", r"line 1: syntax error: expected a declaration, 'constraint' or 'solve', found '\x00'"),
        ("solve :: " + "[" * MAX_NESTING + "?", "line 1: syntax error: expected a value or a name, found '?'"),
        ("solve :: " + "[" * 100_000, "line 1: brackets are nested more than 200 deep"),
        ("constraint c([" + "1,\n" * 500_000 + "2])\n?", "line 500002: syntax error: expected ';', found '?'"),
        ("solve" + "::a\n" * 500_000 + "?", "line 500001: syntax error: expected 'satisfy'"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_errors_give_line_and_cause(text, message):
    assert outcome(scan, text).startswith(message)


@pytest.mark.parametrize("ending", ["", "\n\n", " % a remark", " %\n"])
def test_a_file_that_is_cut_off_in_a_long_list_ends_on_its_last_line(ending):
    text = "array [1..999] of int: a = [" + "1,\n" * 500 + "2," + ending
    assert outcome(scan, text).startswith("line 501: syntax error")
