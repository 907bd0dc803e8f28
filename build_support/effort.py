"""Spares the C++ compiler its full effort on the functions of Cython's output that do not repay it.

Most of that text sets up the module, reports errors or calls the interpreter, which then takes the time. Functions on
machine types stay as they are.
"""

import re

PRELUDE = """\
#if !defined(__OPTIMIZE__)
#define PYPROP_SELDOM
#define PYPROP_ON_OBJECTS
#elif defined(__clang__)
#define PYPROP_SELDOM __attribute__((optnone, noinline))
#define PYPROP_ON_OBJECTS
#else
// Before version 12, GCC forgets the command line's flags in such a function.
#define PYPROP_LEVEL(level) __attribute__((optimize(level, "wrapv", "no-strict-aliasing", "fp-contract=off")))
#define PYPROP_SELDOM PYPROP_LEVEL("Og")
#define PYPROP_ON_OBJECTS PYPROP_LEVEL("O1")
#endif
#include <frameobject.h>
"""
# A traceback names the function but no line, which would be one of the .pyx that the build throws away.
_NOTING_THE_LINE = "{ __PYX_MARK_ERR_POS(f_index, lineno) goto Ln_error; }"
_SHORT_TRACEBACK = """\
static void __Pyx_AddTraceback(const char *function, int, int, const char *) {
  PyObject *type, *value, *traceback;
  PyErr_Fetch(&type, &value, &traceback);
  PyCodeObject *code = PyCode_NewEmpty(__pyx_f[0], function, 0);
  PyFrameObject *frame = code && __pyx_mstate_global->__pyx_d
    ? PyFrame_New(PyThreadState_Get(), code, __pyx_mstate_global->__pyx_d, nullptr) : nullptr;
  PyErr_Restore(type, value, traceback);
  if (frame) PyTraceBack_Here(frame);
  Py_DecRef((PyObject *)code);
  Py_DecRef((PyObject *)frame);
}
"""
_END_OF_TRACEBACK = "    Py_XDECREF(py_frame);\n}\n#endif\n"
_SELDOM = re.compile(
    r"__pyx_pymod_|__Pyx_+(?:modinit_|Init|Create|Import|Export|Raise|AddTraceback|WriteUnraisable|NonPyLong|check_"
    r"|copy_spec|PyType_Ready|validate_bases|MergeVtables|[GS]etVtable|Fetch|VerifyCached|PyCode_New|Py3|CalculateMeta"
    r"|PEP560|ArgTypeError|PyNumber_LongWrong|CyFunction_[gs]et_)"
)
_HEAD = re.compile(r"\nstatic [^(=;\n]*?(\w+)\([^;\n]*(?=\n)")
_INLINE = re.compile(r"static CYTHON_INLINE ([^(=;\n]*?(\w+)\()")
_OWN = ("__pyx_f_", "__pyx_pf_", "__pyx_gb_", "__pyx_lambda_")
# A function works on objects if it gets a new one in every so many lines. Loops over machine types get none.
_LINES_PER_OBJECT = 40
# A longer helper takes so long that a call adds little.
_LONGEST_INLINED_HELPER = 14


def lessen(cpp: str) -> str:
    return _mark(_call_long_helpers(_shorten_traceback(cpp)))


def _shorten_traceback(cpp: str) -> str:
    before, _, rest = cpp.replace(_NOTING_THE_LINE, "{ goto Ln_error; }").partition("/* AddTraceback */\n")
    _, end, after = rest.partition(_END_OF_TRACEBACK)
    return before + _SHORT_TRACEBACK + after if end else cpp


def _call_long_helpers(cpp: str) -> str:
    helpers = cpp.index("/* #### Code section: utility_code_def")
    called = {
        head[1]
        for head in _HEAD.finditer(cpp, helpers)
        if cpp.count("\n", head.end(), cpp.find("\n}", head.end())) > _LONGEST_INLINED_HELPER
    }
    return _INLINE.sub(lambda found: f"static {found[1]}" if found[2] in called else found[0], cpp)


def _mark(cpp: str) -> str:
    parts: list[str] = []
    done = 0
    for head in _HEAD.finditer(cpp):
        name, start, body = head[1], head.start() + 1, ""
        if "CYTHON_INLINE" in head[0] or start < done:
            continue
        if name.startswith(_OWN):
            body = cpp[start : cpp.index("\n}\n", start)]
            if body.count("__Pyx_GOTREF(") * _LINES_PER_OBJECT <= body.count("\n"):
                continue
        level = "PYPROP_SELDOM " if _SELDOM.match(name) else "PYPROP_ON_OBJECTS "
        # These are on the ways out of the function, most of them after an error.
        parts += cpp[done:start], level, body.replace("__Pyx_XDECREF(", "Py_DecRef((PyObject *)")
        done = start + len(body)
    return "".join([*parts, cpp[done:]])
