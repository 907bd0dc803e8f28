"""The build refuses what would silently become a Python object, and speaks of lines in the .py files."""

from textwrap import dedent

import pytest

from build_support import toolchains
from build_support.compiler import Build
from build_support.errors import BuildError

HEAD = """\
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Final

import cython

from fzn_pyprop.native import Ptr, Struct, Vec, i32, i64
"""
OTHER = """\
import cython


@cython.cclass
class Shared:
    count: int
"""


@pytest.fixture
def build(tmp_path, monkeypatch):
    """`build(text)` compiles a module. The line with the comment `# here` is replaced by HERE in the error."""
    monkeypatch.setenv("PYPROP_BUILD_CACHE", str(tmp_path / "cache"))
    (tmp_path / "fzn_pyprop").mkdir()

    def build(text, other=""):
        source = HEAD + dedent(text)
        (tmp_path / "fzn_pyprop" / "sample.py").write_text(source)
        (tmp_path / "fzn_pyprop" / "other.py").write_text(other)
        line = source[: source.index("# here")].count("\n") + 1
        try:
            Build(tmp_path, toolchains.native(), root=tmp_path).run()
        except BuildError as error:
            return str(error).replace(f"fzn_pyprop/sample.py:{line}:", "HERE")
        return f"fzn_pyprop/sample.py:{line}:"

    return build


PLACES = {
    "parameter": "@cython.cfunc\ndef f(x: {}) -> None:  # here\n    pass",
    "result": "@cython.inline\ndef f() -> {}:  # here\n    return 0",
    "field": "@cython.cclass\nclass C:\n    x: {}  # here",
    "struct": "class S(Struct):\n    x: {}  # here",
    "local": "def f() -> None:\n    if True:\n        x: {} = 0  # here",
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    "annotation",
    ["i16", "float", "cython.int", "i32 | None", "Vec[str]", "Ptr[int]", "Callable[[i32], i32]", "Id", "Shared"],
)
def test_an_unknown_annotation_is_refused(build, place, annotation):
    names = "Id = i32\nif TYPE_CHECKING:\n    from fzn_pyprop.other import Shared\n"
    error = build(names + PLACES[place].format(annotation), OTHER)
    assert error.startswith("HERE error: `") and "is no C type" in error


@pytest.mark.parametrize(
    "text",
    [
        "LIMIT: Final[i64] = 3  # here",
        "class Plain:\n    def f(self, x: i32) -> None:  # here\n        pass",
        "class S(Struct):\n    x: int  # here",
        "@cython.cfunc\ndef f(x) -> None:  # here\n    pass",
    ],
)
def test_c_types_and_python_objects_stay_where_they_can_be(build, text):
    assert build(text).startswith("HERE error: ")


@pytest.mark.parametrize("mark", ["cfunc", "inline"])
def test_an_error_is_reported_at_its_line(build, mark):
    error = build(f'''
        @cython.{mark}
        def f(x: i32, cell: Ptr[i64]) -> i32:
            """A docstring,
            and a comment, are not in the generated text."""
            # Nor is a line break.
            y: i32 = (x +
                      1)
            if x:
                y += 1
            elif y:
                y += 1
            else:
                for _ in range(3):
                    y += 1
                y = cell  # here
            return y
        ''')
    assert error.startswith("HERE error: ") and "'i64 *'" in error


def test_python_types_compile_and_warnings_are_shown(build, tmp_path, capsys):
    place = build("""
        @cython.ccall
        def f(x: Sequence[int] | None, y: "float", z: Callable[[int], float]) -> int:
            return 1
            return 2  # here
        """)
    assert f"{place} warning: Unreachable code" in capsys.readouterr().err
    assert (tmp_path / "fzn_pyprop" / f"sample{toolchains.native().suffix}").exists()
