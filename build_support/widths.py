"""Keeps `long` out of the compiled code: it has 64 bits on Linux and macOS, but 32 on Windows.

Cython gives that type to every small literal, and so to much that it infers, and it reaches an `i64` through `labs`.
`widen` respells these, and `narrow_uses` finds whatever is left. Cython's helpers look after their own `long`s, so only
what passes into or out of one matters.
"""

import re

_SECTION = re.compile(r"(?=/\* #### Code section: )")
_HELPERS = "/* #### Code section: utility_code"
_NO_CODE = r"""("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|/\*(?s:.*?)\*/|//.*)"""
_LONG = r"(?<!long )\blong\b(?! long)"
_LITERAL = r"\b(?:0[xX][0-9a-fA-F]+|\d+)"
_WIDER = {
    "long": "int64_t",
    "unsigned long": "uint64_t",
    "labs": "llabs",
    "__Pyx_PyLong_From_long": "PyLong_FromLongLong",
    "__Pyx_PyLong_As_long": "PyLong_AsLongLong",
}
_TO_WIDEN = re.compile(rf"{_NO_CODE}|\b(?:long long|long double|{'|'.join(_WIDER)})\b|({_LITERAL})(U?)L\b")
_NARROW = re.compile(
    rf"{_LONG}|{_LITERAL}(?:[uU]?[lL]|[lL][uU])\b|\bU?LONG_M(?:AX|IN)\b"
    r"|\b(?:labs|ldiv|lrint|lround|atol|strtou?l|PyLong_(?:As|From)(?:Unsigned)?Long(?:AndOverflow|Mask)?)\b"
    r"|\b__builtin_(?:labs|(?:clz|ctz|clrsb|ffs|parity|popcount)l|[su](?:add|sub|mul)l_overflow)\b"
)
_DECLARATION = re.compile(r"^(?:static|#define) [^(\n]*?(\w+)\(.*", re.MULTILINE)
# The `long` of these is a truth value, Python's version, or a literal that Cython has found to fit in 31 bits.
_HARMLESS = re.compile(r"__Pyx_(?:PyBool_FromLong|check_binary_version|get_runtime_version|PyLong_\w+(?:ObjC|CObj))")
_COULD_MATTER = re.compile(r"^.*(?:long|labs|L\b).*", re.MULTILINE)
_TABLES = tuple(f"/* #### Code section: {name}" for name in ("init_constants", "init_codeobjects"))


def widen(cpp: str) -> str:
    """Cython's output, with the types that it has on Linux."""
    return "".join(
        _COULD_MATTER.sub(lambda line: _TO_WIDEN.sub(_wider, line[0]), section) if _is_own(section) else section
        for section in _SECTION.split(cpp)
    )


def _is_own(section: str) -> bool:
    """Whether it stems from the module's statements. Cython's tables of constants choose their types by the values."""
    return section.startswith("/* ####") and not section.startswith((_HELPERS, *_TABLES))


def _wider(found: re.Match[str]) -> str:
    return f"{found[3]}INT64_C({found[2]})" if found[2] else _WIDER.get(found[0], found[0])


def narrow_uses(cpp: str) -> list[str]:
    """The words of Cython's output by which a value of the module would pass through a `long`."""
    sections = _SECTION.split(cpp)
    own = "".join(filter(_is_own, sections))
    helpers = {
        found[1]
        for section in sections
        if section.startswith(_HELPERS)
        for found in _DECLARATION.finditer(section)
        if "long" in found[0] and re.search(rf"{_LONG}|_long(?:\b|__)", found[0]) and not _HARMLESS.fullmatch(found[1])
    }
    called = {name for name in helpers if f"{name}(" in own}
    return sorted(called | set(narrow_words(own)))


def narrow_words(code: str) -> list[str]:
    """Those of plain C++. `long double` is one, as its precision differs from system to system."""
    words = set(re.findall(r"\w+", re.sub(_NO_CODE, "", code).replace("long long", "")))
    return sorted({found[0] for word in words if (found := _NARROW.search(word))})
