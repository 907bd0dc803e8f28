"""No value passes through a C `long`, which has 32 bits on Windows."""

import re

import pytest

from build_support import toolchains
from build_support.compiler import Build
from build_support.errors import BuildError
from build_support.widths import narrow_uses, narrow_words, widen
from tests.conftest import ROOT

OWN = "/* #### Code section: module_code ### */\n"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("long a; unsigned long b; long long c;", "int64_t a; uint64_t b; long long c;"),
        ("x = ((long)LIMIT) * -1L + 0x10UL + 3LL;", "x = ((int64_t)LIMIT) * -INT64_C(1) + UINT64_C(0x10) + 3LL;"),
        ("o = __Pyx_PyLong_From_long(labs(x));", "o = PyLong_FromLongLong(llabs(x));"),
        ('f("too long: 1L", \'"\', longest); goto __pyx_L1; /* long */',) * 2,
    ],
)
def test_cythons_own_longs_are_widened(before, after):
    assert widen(OWN + before) == OWN + after
    assert bool(narrow_uses(OWN + before)) == (before != after)
    assert not narrow_uses(OWN + after)


@pytest.mark.parametrize(
    "code",
    ["long x;", "long double x;", "1ul << n", "LONG_MAX", "__builtin_clzl(x)", "lround(x)", "PyLong_AsLong(x)"],
)
def test_a_long_is_found(code):
    assert narrow_words(code)
    assert not narrow_words(f'// {code}\nputs("{code}"); long long y = __builtin_clzll(1ULL) + LLONG_MAX;')


def test_the_build_refuses_a_long_that_it_cannot_widen(tmp_path, monkeypatch):
    """Cython would work out this power in a helper that takes and gives a `long`."""
    monkeypatch.setenv("PYPROP_BUILD_CACHE", str(tmp_path / "cache"))
    (tmp_path / "fzn_pyprop").mkdir()
    source = "from fzn_pyprop.native import i32, i64\ndef cube(x: i32) -> i64:\n    return (x + 1) ** 3\n"
    (tmp_path / "fzn_pyprop" / "sample.py").write_text(source)
    with pytest.raises(BuildError, match=r"fzn_pyprop/sample.py: error: `__Pyx_pow_long` .* 32 bits on Windows"):
        Build(tmp_path, toolchains.native(), root=tmp_path).run()


def test_no_module_asks_python_for_a_long():
    narrow = re.compile(r"""\bc_u?long\b|\b(?:array|cast|Struct|calcsize|(?:un)?pack\w*)\(f?["'][^"'\s]*[lL]["']""")
    assert narrow.search('array("l", values)') and narrow.search("ctypes.c_long")
    package = ROOT / "fzn_pyprop"
    sources = [path for path in package.rglob("*.py") if path.parent != package / "system"]
    assert not [path for path in sources if narrow.search(path.read_text("utf-8"))]
