"""Cython keeps some conditional expressions on a `Vec` by address, and the address may be that of a dead temporary.

So `vec[i] = 1 if c else -1` stores garbage. docs/architecture.md lists the forms; this finds them in the C++.
"""

import re

from build_support import toolchains
from build_support.compiler import ROOT, Build
from build_support.cythonizer import cythonize

SAMPLE = """\
import cython

from fzn_pyprop.native import Vec, i64


@cython.cclass
class Sample:
    v: Vec[i64]
"""
HARMFUL = [
    "self.v[0] = 1 if a else -1",
    "self.v[0] = self.v[1] if a else 7",
    "self.v[0] = self.v[3] = 1 if a else -1",
    "self.v[1], self.v[0] = 9, (self.v[1] if a else self.v[2])",
    "self.v[0] = self.v[1] if a else self.v[2] if a > 1 else 4",
    "value: i64 = max(min(self.v[1], self.v[2]), min(self.v[3], self.v[2])); self.v[0] = value",
]
HARMLESS = [
    "value: i64 = 1 if a else -1; self.v[0] = value",
    "self.v[0] = self.v[1] if a else self.v[2]",
    "self.v[0] = a * (self.v[1] if a else self.v[2])",
    "self.v[0] = min(self.v[1], self.v[2])",
    "self.v[0] += 1 if a else -1",
]


def suspect_functions(cpp):
    """Those that do more with such an address than pick one of two items, or of their copies, and read it at once."""
    names = set()
    for found in re.finditer(r"__Pyx_FakeReference<[^;\n]*> (__pyx_t_\d+);", cpp):
        start, temporary = cpp.rindex("\nstatic ", 0, found.start()), found[1]
        item = rf"{temporary} = (\([^;]*\]\)|__pyx_t_\d+);"
        picked = rf"{item}\s*\}} else \{{\s*{item}\s*\}}[\s{{]*[^;{{}}]*\b{temporary}\b[^;{{}}]*;"
        rest = re.sub(picked, "", cpp[found.end() : cpp.index("\n}\n", found.end())])
        if re.search(rf"\b{temporary}\b", rest):
            names.add(re.search(r"__pyx_p?f_(\w+)\(", cpp[start : found.start()])[1])
    return names


def test_no_module_keeps_an_address_that_may_dangle():
    build = Build(ROOT, toolchains.native())
    files = [build._cached(module, build._sources(module)) for module in build._modules]
    assert files
    suspects = {name for file in files for name in suspect_functions(file.read_text())}
    assert not suspects, "give the conditional, or the inner `min` or `max`, to a local with a C type first"


def test_the_harmful_forms_are_told_from_the_harmless(tmp_path):
    methods = [
        f"    @cython.cfunc\n    def form{number}(self, a: i64) -> None:\n        {statement}\n"
        for number, statement in enumerate(HARMFUL + HARMLESS)
    ]
    (tmp_path / "fzn_pyprop").mkdir()
    (tmp_path / "fzn_pyprop" / "sample.py").write_text(SAMPLE + "".join(methods))
    for path, text in Build(tmp_path, toolchains.native(), root=tmp_path)._sources("fzn_pyprop.sample").items():
        (tmp_path / path).write_text(text)
    assert cythonize(tmp_path, "fzn_pyprop.sample")[0]
    suspects = suspect_functions((tmp_path / "fzn_pyprop" / "sample.cpp").read_text())
    assert {name.rpartition("form")[2] for name in suspects} == {str(number) for number in range(len(HARMFUL))}
