"""A module that sees only a part of another's interface still agrees with it on where everything is."""

import sys

from build_support import toolchains
from build_support.compiler import Build
from tests.conftest import run

HEAD = "import cython\nfrom fzn_pyprop.native import i64\n"


def method(mark, name, body, more=""):
    return f"    @cython.{mark}\n    def {name}(self{more}) -> i64:\n        return {body}\n"


MODULES = {
    "far": HEAD + "@cython.cclass\nclass Far:\n    size: i64\n",
    "near": HEAD
    + "from fzn_pyprop.far import Far\n@cython.cclass\nclass Base:\n    distant: Far\n    value: i64\n"
    + method("inline", "unused", "self.distant.size")
    + method("ccall", "unused_too", 1)
    + method("cfunc", "extended", 2)
    + method("cfunc", "hook", 3)
    + method("inline", "helper", "self.value + 10")
    + method("inline", "wanted", "self.helper() + 100")
    + "@cython.cclass\nclass Derived(Base):\n"
    + method("cfunc", "extended", 4, ", extra: i64 = 0")
    + method("cfunc", "last", "self.hook() + 1000 * self.value"),
    "user": HEAD
    + "from fzn_pyprop.near import Derived\n@cython.cclass\nclass User(Derived):\n"
    + method("cfunc", "hook", 5)
    + "    def answers(self):\n        self.value = 7\n        return self.wanted(), self.last()\n",
}


def test_fields_and_methods_keep_their_places(tmp_path, monkeypatch):
    monkeypatch.setenv("PYPROP_BUILD_CACHE", str(tmp_path / "cache"))
    (tmp_path / "fzn_pyprop").mkdir()
    for name, text in (MODULES | {"__init__": ""}).items():
        (tmp_path / "fzn_pyprop" / f"{name}.py").write_text(text)
    build = Build(tmp_path, toolchains.native(), root=tmp_path)
    sources = build._sources("fzn_pyprop.user")
    assert "fzn_pyprop/far.pxd" not in sources
    assert "Far" not in sources["fzn_pyprop/near.pxd"]
    assert sources["fzn_pyprop/near.pxd"].count("\n") == build._modules["fzn_pyprop.near"].pxd.count("\n")
    build.run()
    result = run(sys.executable, "-c", "from fzn_pyprop.user import User; print(User().answers())", cwd=tmp_path)
    assert result.stdout == "(117, 7005)\n", result
