"""Recognises a MiniZinc model that was given in place of FlatZinc."""

import re

_SAMPLE_BYTES = 65536
_COMMENT_OR_STRING = rb'%[^\n]*|"(?:[^"\\\n]|\\.)*+"?'
_ONLY_IN_MINIZINC = rb"""(?x)
    \b(?:forall|exists|sum|all_?different)\s*\( | /\\ | \\/ | /\* | != | [\w)\]]\s*+(?:[<>*]|(?<![0-9][eE])\+)
    | (?:\A|;)\s*+(?: (?:include|output|enum|function)\b | (?:int\s*:\s*\w+\s*;) | constraint\s+\w+\s*[=\[] )
    | \.\.\s*(?!infinity)[A-Za-z]
"""

ADVICE = "this looks like a MiniZinc model, not FlatZinc: run it with `minizinc --solver pyprop`"


def looks_like_minizinc(source: bytes) -> bool:
    sample = source[:_SAMPLE_BYTES]
    return b"\0" not in sample and bool(re.search(_ONLY_IN_MINIZINC, re.sub(_COMMENT_OR_STRING, b" ", sample)))
