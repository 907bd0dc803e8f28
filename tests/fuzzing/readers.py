"""Fuzz both FlatZinc readers: `python -m tests.fuzzing.readers -max_total_time=300`. It takes libFuzzer's flags.

Whatever the bytes, the builder gives a model or an InputError, and the scanner reads text as the grammar does.
"""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["fzn_pyprop"]):
    from fzn_pyprop.errors import InputError
    from fzn_pyprop.flatzinc import json_reader  # noqa: F401 (it is imported late, and would not be instrumented)
    from fzn_pyprop.flatzinc.grammar import parse_items
    from fzn_pyprop.model import declarations
    from fzn_pyprop.model.builder import build_model
    from fzn_pyprop.model.printing import SolutionFormatter

from tests.flatzinc.test_text_reader import outcome, scan

TEXT = b"""predicate p(array [int] of var int: x);
array [1..3] of int: w = [1,-0x2,0o3]; set of int: c = {1,3}; % note
var 1..3: x :: output_var; var bool: b :: var_is_introduced; var set of 1..2: s :: output_var;
array [1..2] of var int: a :: output_array([1..1,1..2]) = [x,2];
constraint int_lin_le_reif(w,[x,a[1],1],4,b) :: domain :: mzn_path("m|1|2;");
constraint set_subset(s,c); constraint pyprop_table_int(a,[1,2,3,2]);
constraint pyprop_regular(a,2,1..2,[1,2,0,1],1,{1}); constraint fzn_cumulative(a,[1,1],[1,2],2);
solve :: seq_search([int_search(a,first_fail,indomain_min,complete),warm_start([x],[1])]) :: restart_luby(5) minimize x;
"""
JSON = b"""{"variables": {"x": {"type": "int", "domain": [[1, 3]]}, "b": {"type": "bool", "introduced": true},
"s": {"type": "set of int", "domain": [[1, 2]]}, "y": {"type": "int", "rhs": "x"}},
"arrays": {"a": {"a": ["x", 2], "ann": [{"id": "output_array", "args": [[{"set": [[1, 2]]}]]}]}},
"constraints": [{"id": "int_lin_le_reif", "args": [[1, -1], "a", 4, "b"], "ann": ["domain"], "defines": "b"},
{"id": "set_subset", "args": ["s", {"set": [[1, 1]]}], "ann": [{"id": "n", "args": [{"string": "t"}]}]}],
"output": ["x", "a"], "version": "1.0", "solve": {"method": "minimize", "objective": "x",
"ann": [{"id": "int_search", "args": ["a", "first_fail", "indomain_min", "complete"]}]}}"""
WORDS = [
    "null",
    "true",
    "infinity",
    "1e999",
    "1.5",
    "9223372036854775807",
    "[]",
    "{}",
    "..",
    "::",
    "float",
    "-1",
    "[[]]",
]
MOST_BYTES_FOR_THE_GRAMMAR = 120
"""It is a hundred times slower than the scanner."""


def read(source):
    with suppress(InputError):
        SolutionFormatter(build_model(source))
    is_short_text = len(source) <= MOST_BYTES_FOR_THE_GRAMMAR and source.isascii() and source.lstrip()[:1] != b"{"
    if is_short_text:
        scanned, parsed = outcome(scan, source.decode()), outcome(parse_items, source.decode())
        assert scanned == parsed, (scanned, parsed)


def main():
    declarations.MAX_IMPLIED_VARIABLES = 1000  # The real limit takes seconds to reach.
    build_model(TEXT), build_model(JSON)
    with tempfile.TemporaryDirectory() as folder:
        corpus, words = Path(folder, "corpus"), Path(folder, "words")
        corpus.mkdir()
        for number, sample in enumerate([TEXT, JSON, *TEXT.splitlines()]):
            (corpus / str(number)).write_bytes(sample)
        words.write_text("".join(f'"{word}"\n' for word in WORDS))
        atheris.Setup([*sys.argv, f"-dict={words}", "-max_len=1500", "-timeout=20", str(corpus)], read)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
