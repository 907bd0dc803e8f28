"""Fuzz the MiniZinc parser: `python -m tests.fuzzing.language -max_total_time=300`. It takes libFuzzer's flags.

Whatever the text, it gives items or a ToolError. Items are read back as printed, and `explain` can guard them.
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["fzn_pyprop"]):
    from fzn_pyprop.tools.errors import ToolError
    from fzn_pyprop.tools.explain.guarding import Guarding
    from fzn_pyprop.tools.explain.source import Source
    from fzn_pyprop.tools.language.operators import PRECEDENCE, RESERVED
    from fzn_pyprop.tools.language.printing import spell
    from fzn_pyprop.tools.language.reading import parse_items

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
FURTHER = [
    "type P = record(var opt 1..3: a, tuple(int, set of float): b); any: q = (a: <>, b: (0x1F, {1.5e3}));",
    'predicate p(array[$X] of var $$E: x) = forall(v in x where v > 0)(let { int: k = 2 } in (v != k) :: "n \\(k)");',
    "enum E = F(1..3) ++ {A, 'b c'} ++ _(1..2); constraint if a then -b^2 elseif c then F^-1(d) else x[1<..] endif;",
    'm = [| 1: 2: | A: 1, 2 | B: 3, 4 |]; s = [(i, j): i `max` j | i, j in S, k = i]; /**/ output :: "s" [];',
]


def read(source):
    try:
        items = parse_items(source.decode(errors="replace"))
    except ToolError:
        return
    assert parse_items("".join([f"{spell(item)};\n" for item in items])) == items
    Guarding(Source(items), False)


def main():
    samples = [item.place.text for path in sorted(EXAMPLES.glob("*.mzn")) for item in parse_items(path.read_text())]
    with tempfile.TemporaryDirectory() as folder:
        corpus, words = Path(folder, "corpus"), Path(folder, "words")
        corpus.mkdir()
        for number, sample in enumerate([*samples, *FURTHER]):
            (corpus / str(number)).write_text(sample)
        spelled = [word.replace("\\", "\\\\") for word in sorted({*RESERVED, *PRECEDENCE, "::", "[|", "|]", "\\("})]
        words.write_text("".join([f'"{word}"\n' for word in spelled if word.isascii()]))
        atheris.Setup([*sys.argv, f"-dict={words}", "-max_len=200", "-timeout=20", str(corpus)], read)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
