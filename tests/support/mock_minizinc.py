"""A stand-in for `minizinc`, for systems that have none. Its models must be FlatZinc already.

It ends its lines with CRLF, writes UTF-8, and at the time limit interrupts every process on its console, as
MiniZinc does on Windows.
"""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

ARGUMENTS = sys.argv[1:]
STATUSES = {"==========": "OPTIMAL_SOLUTION", "=====UNSATISFIABLE=====": "UNSATISFIABLE"}


def value_of(flag):
    return ARGUMENTS[ARGUMENTS.index(flag) + 1]


def solvers():
    files = Path(os.environ["MZN_SOLVER_PATH"]).glob("*.msc")
    return [json.loads(file.read_bytes()) | {"extraInfo": {"configFile": str(file)}} for file in files]


def misbehave(how):
    """In a child, as a solver would."""
    Path(os.environ["TMP"], "left behind").touch()
    script = "import os, signal, time; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    script += f"held = b'x' * {2**28 if how == 'greedy' else 1}; "
    script += "open('pid.new', 'w').write(str(os.getpid())); os.replace('pid.new', 'pid'); time.sleep(600)"
    subprocess.run([sys.executable, "-c", script])


def stop_at_the_limit():
    signal.signal(signal.SIGINT, lambda *_: None)
    if hasattr(signal, "CTRL_C_EVENT"):
        os.kill(0, signal.CTRL_C_EVENT)
    time.sleep(0.3)


def solve(model):
    done = subprocess.run([*solvers()[0]["executable"], "-s", model], capture_output=True, encoding="utf-8")
    if "--json-stream" not in ARGUMENTS:
        print(done.stdout)
        return
    lines = done.stdout.splitlines()
    if objective := [line.partition("=")[2] for line in lines if line.startswith("%%%mzn-stat: objective=")]:
        print(json.dumps({"type": "solution", "output": {"json": {"_objective": int(objective[-1])}}, "time": 5}))
    for line in STATUSES.keys() & lines:
        print(json.dumps({"type": "status", "status": STATUSES[line]}))


def take(model):
    text = model.read_text(encoding="utf-8")
    if "% mock: error" in text:
        sys.exit(f"Error: type error: undefined identifier `größe'\n{model}:2.12-16")
    elif "% mock: hanging" in text or "% mock: greedy" in text:
        misbehave(text.split()[2])
    elif "% mock: slow" in text:
        stop_at_the_limit()
    elif "-c" in ARGUMENTS:
        Path(value_of("--fzn")).write_text(text, encoding="utf-8", newline="\r\n")
        Path(value_of("--ozn")).write_text("output [];\n", newline="\r\n")
    elif "x * x" in text:
        model.write_text("var 1..9: x :: output_var; constraint int_times(x, x, 49); solve satisfy;")
        solve(model.rename(model.with_suffix(".fzn")))
    else:
        solve(model)


if __name__ == "__main__":
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", newline="\r\n")
    if "--version" in ARGUMENTS:
        print("MiniZinc to FlatZinc converter, version 2.9.2")
    elif "--solvers-json" in ARGUMENTS:
        print(json.dumps(solvers(), ensure_ascii=False))
    elif "--solver-json" in ARGUMENTS:
        print(json.dumps(solvers()[0], ensure_ascii=False))
    elif models := [word for word in ARGUMENTS if word.endswith(".mzn")]:
        take(Path(models[0]).absolute())
